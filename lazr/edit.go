package lazr

import (
	"bytes"
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// Edit does what PATCH does, for a handler that speaks another protocol. The
// function sets writable fields on a copy of the entry; those that differ go
// through the same rules, constraints and mutators. Read the entry in the same
// [Transact] if the change depends on what it holds.
func Edit[T any](ctx context.Context, entry *T, change func(draft *T)) error {
	return transactOn(ctx, entry, func(m *model, ctx context.Context, value reflect.Value) error {
		// Each read has slices and maps of its own for the function to change.
		rows, err := m.visibleAmong(ctx, []reflect.Value{value})
		if err != nil {
			return err
		}
		draft, found, err := m.ifVisible(ctx, value)
		if err != nil || !found || len(rows) == 0 {
			return orNotFound(err)
		}
		change(draft.Entry.Interface().(*T))
		changes, err := m.differences(rows[0].Entry, draft.Entry)
		var editing editable
		if err == nil {
			editing, err = m.requireEditor(ctx, rows[0], changes.fields())
		}
		if err == nil {
			err = editing.edit(ctx, changes, nil)
		}
		if err == nil {
			*entry = *rows[0].Entry.Interface().(*T)
		}
		return err
	})
}

// Authorize returns a [Forbidden] error unless the caller may call an operation,
// for a handler that speaks another protocol and calls the method itself. The
// target is a pointer to the entry, or a collection's receiver. The operation is
// given by its first name, or "" for the destructor.
func Authorize(ctx context.Context, target any, name string) error {
	for _, op := range slices.Backward(serviceOf(ctx).operations) {
		if op.life.name() == name && op.target == reflect.TypeOf(target) {
			return op.authorize(ctx, target)
		}
	}
	return fmt.Errorf("lazr: %T has no operation %q", target, name)
}

// CheckArguments applies the constraints in the tags of an operation's arguments, for a
// handler that builds them itself. An optional one that is zero counts as not sent.
func CheckArguments[In any](ctx context.Context, in In) error {
	operations := serviceOf(ctx).operations
	at := slices.IndexFunc(operations, func(op *operation) bool { return op.method.in == reflect.TypeFor[In]() })
	if at < 0 {
		return fmt.Errorf("lazr: no operation takes a %T", in)
	}
	var found faults
	for _, p := range operations[at].params {
		if value := reflect.ValueOf(in).FieldByIndex(p.index); p.codec != nil && (p.required || !value.IsZero()) {
			if err := p.codec.Check(value); err != nil {
				found.add(p.life.name(), err.Error())
			}
		}
	}
	return found.err()
}

// fieldChange is a new value for a writable field.
type fieldChange struct {
	field *field
	name  string // as the client knows it
	value reflect.Value
}

type fieldChanges []fieldChange

func (c fieldChanges) fields() []*field {
	fields := make([]*field, len(c))
	for i, change := range c {
		fields[i] = change.field
	}
	return fields
}

func (m *model) differences(entry, draft reflect.Value) (fieldChanges, error) {
	var changes fieldChanges
	var found faults
	for _, f := range m.fields {
		if f.index == nil || f.kind == describe.Batch {
			continue
		}
		value := draft.Elem().FieldByIndex(f.index)
		switch {
		case f.same(entry.Elem().FieldByIndex(f.index), value):
		case f.writable:
			changes = append(changes, fieldChange{f, f.life.name(), value})
		default:
			found.add(f.life.name(), faultReadOnly)
		}
	}
	return changes, found.err()
}

// same reports whether clients would read two values of the field alike.
func (f *field) same(a, b reflect.Value) bool {
	switch {
	case f.kind == describe.File:
		return a.Equal(b)
	case f.kind != describe.Link:
		return bytes.Equal(f.codec.Append(nil, a), f.codec.Append(nil, b))
	case a.IsNil() || b.IsNil():
		return a.IsNil() && b.IsNil()
	default:
		return f.target.identityOf(a) == f.target.identityOf(b)
	}
}

// editable is an entry that the caller may write, or some of whose fields they may.
type editable struct {
	query.Row
	model  *model
	passed *rule
}

// requireEditor refuses a caller who may write neither the entry nor any of the
// fields that they name. It comes before anything is said about their input.
func (m *model) requireEditor(ctx context.Context, row query.Row, named []*field) (editable, error) {
	refusal := Forbidden("You may not change this %s.", m.noun())
	if m.editable != nil {
		refusal = m.editable.requireWriter(ctx, row.Entry.Interface(), "change this "+m.noun())
	}
	for _, f := range named {
		if refusal != nil && f.editable != nil && f.editable.requireWriter(ctx, row.Entry.Interface(), "") == nil {
			return editable{row, m, f.editable}, nil
		}
	}
	return editable{row, m, m.editable}, refusal
}

// edit checks changes, and makes all of them or none. It reports their faults with
// any found earlier.
func (e editable) edit(ctx context.Context, changes fieldChanges, found faults) error {
	if err := e.permit(ctx, changes); err != nil {
		return err
	}
	for _, change := range changes {
		if err := change.field.check(change.value); err != nil {
			found.add(change.name, err.Error())
		}
	}
	if len(found) > 0 || len(changes) == 0 {
		return found.err()
	}
	// The fields that say what holds after them go last, as if in a request of their own. So
	// handing an entry over neither fails the other changes nor excuses them.
	var first, last fieldChanges
	for _, change := range changes {
		if change.field.after.declared {
			last = append(last, change)
		} else {
			first = append(first, change)
		}
	}
	if !slices.ContainsFunc(first, func(change fieldChange) bool { return change.field.after.rule != nil }) || last == nil {
		return e.save(ctx, changes, true)
	}
	if err := e.save(ctx, first, false); err != nil {
		return err
	}
	return e.save(ctx, last, true)
}

// save makes changes, and asks the rules that must hold after them.
func (e editable) save(ctx context.Context, changes fieldChanges, isLast bool) error {
	_, err := e.model.update(ctx, e.Entry, func() error {
		if err := changes.apply(ctx, e.Entry); err != nil || !isLast {
			return err
		}
		return e.model.modified(ctx, e.Entry)
	})
	asked := map[*rule]bool{}
	for _, change := range changes {
		if after := change.field.after.rule; err == nil && !asked[after] {
			asked[after], err = true, e.model.requireAfter(ctx, after, e.Entry)
		}
	}
	return err
}

// permit applies each field's own rules. Nobody writes what they may not read.
func (e editable) permit(ctx context.Context, changes fieldChanges) error {
	checked := map[*rule]bool{e.passed: true}
	for _, change := range changes {
		hidden, err := change.field.hiddenIn(ctx, e.Row)
		if err != nil {
			return err
		}
		if hidden {
			return Forbidden("You may not change %s, since you may not read it.", change.name)
		}
		if editors := e.model.editorsOf(change.field); !checked[editors] {
			if err := editors.requireWriter(ctx, e.Entry.Interface(), "change "+change.name); err != nil {
				return err
			}
			checked[editors] = true
		}
	}
	return nil
}

func (m *model) editorsOf(f *field) *rule {
	if f.editable != nil {
		return f.editable
	}
	return m.editable
}

func (f *field) check(value reflect.Value) error {
	switch {
	case f.required && value.Kind() == reflect.Pointer && value.IsNil(), f.required && f.kind == describe.Any && f.codec.IsNull(value):
		return codec.ErrMissing
	case f.codec != nil:
		return f.codec.Check(value)
	}
	return nil
}

// apply sets the plain fields, then calls the mutators.
func (c fieldChanges) apply(ctx context.Context, entry reflect.Value) error {
	for _, change := range c {
		if f := change.field; f.mutator == nil {
			entry.Elem().FieldByIndex(f.index).Set(change.value)
			if f.link != nil { // the pointer to a hidden entry was nil already
				if err := f.link.Point(entry, change.value); err != nil {
					return err
				}
			}
		}
	}
	for _, change := range c {
		if mutator := change.field.mutator; mutator != nil {
			if _, err := mutator.call(ctx, entry.Interface(), change.value.Interface()); err != nil {
				return err
			}
		}
	}
	return nil
}

func (m *model) modified(ctx context.Context, entry reflect.Value) error {
	if m.onModified == nil {
		return nil
	}
	_, err := m.onModified.call(ctx, entry.Interface(), nil)
	return err
}
