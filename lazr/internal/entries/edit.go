package entries

import (
	"context"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// Edit lets a function change a copy of an entry, and makes those changes under their rules.
func Edit(ctx context.Context, m *model.EntryType, entry reflect.Value, change func(draft reflect.Value)) error {
	// Each read has slices and maps of its own for the function to change.
	rows, err := VisibleAmong(ctx, m, []reflect.Value{entry})
	if err != nil {
		return err
	}
	draft, found, err := IfVisible(ctx, m, entry)
	if err != nil || !found || len(rows) == 0 {
		return OrNotFound(err)
	}
	change(draft.Entry)
	changes, named, err := differences(m, rows[0].Entry, draft.Entry)
	var editing Editable
	if err == nil {
		editing, err = requireEditor(ctx, m, rows[0], named)
	}
	if err == nil {
		err = editing.Edit(ctx, changes, nil)
	}
	if err == nil {
		entry.Elem().Set(rows[0].Entry.Elem())
	}
	return err
}

// FaultReadOnly is what is wrong with a change to a field that is not writable.
const FaultReadOnly = "You tried to modify a read-only attribute."

// FieldChange is a new value for a writable field.
type FieldChange struct {
	Field *model.Field
	Name  string // as the client knows it
	Value reflect.Value
}

// FieldChanges are made together.
type FieldChanges []FieldChange

func differences(m *model.EntryType, entry, draft reflect.Value) (changes FieldChanges, named []*model.Field, _ error) {
	var found Faults
	for _, f := range m.Fields {
		if f.Index == nil || f.Kind == describe.Batch {
			continue
		}
		value := draft.Elem().FieldByIndex(f.Index)
		switch {
		case f.Same(entry.Elem().FieldByIndex(f.Index), value):
		case f.Writable:
			changes, named = append(changes, FieldChange{f, f.Life.Name(), value}), append(named, f)
		default:
			found.Add(f.Life.Name(), FaultReadOnly)
		}
	}
	return changes, named, found.Err()
}

// Editable is an entry that the caller may write, or some of whose fields they may.
type Editable struct {
	query.Row
	entryType *model.EntryType
	passed    *model.Rule
}

// ResolveToEdit finds a route's entry for a caller who means to write some keys. It refuses one who may
// write neither the entry nor any of those, and comes before anything is said about their input.
func ResolveToEdit(ctx context.Context, r model.Route, keys []string) (Target, Editable, error) {
	on, err := resolve(ctx, r, func(l Listing) Listing { return l.asking(ctx, l.Of.Editable) })
	if err != nil {
		return on, Editable{}, err
	}
	var named []*model.Field
	for _, key := range keys {
		if f := on.View.ByKey[key]; f != nil {
			named = append(named, f.Field)
		}
	}
	editing, err := requireEditor(ctx, on.View.Type, on.Row, named)
	return on, editing, err
}

// requireEditor takes a row of which nothing was asked but its type's rule.
func requireEditor(ctx context.Context, m *model.EntryType, row query.Row, named []*model.Field) (Editable, error) {
	var refusal error
	switch {
	case m.Editable == nil:
		refusal = core.Forbidden("You may not change this %s.", m.Noun())
	case !row.Meets:
		refusal = requireWriter(ctx, m.Editable, row.Entry.Interface(), "change this "+m.Noun())
	}
	for _, f := range named {
		if refusal != nil && f.Editable != nil && requireWriter(ctx, f.Editable, row.Entry.Interface(), "") == nil {
			return Editable{row, m, f.Editable}, nil
		}
	}
	return Editable{row, m, m.Editable}, refusal
}

// Edit checks changes, and makes all of them or none. It reports their faults with
// any found earlier.
func (e Editable) Edit(ctx context.Context, changes FieldChanges, found Faults) error {
	after, err := e.edit(ctx, changes, found)
	if err != nil {
		return err
	}
	return e.requireAll(ctx, after)
}

// EditAndReread is [Editable.Edit] and then [Reread], in one query fewer.
func (e Editable) EditAndReread(ctx context.Context, changes FieldChanges, faults Faults) (row query.Row, found bool, err error) {
	after, err := e.edit(ctx, changes, faults)
	if err != nil {
		return row, false, err
	} else if len(after) == 0 {
		return Reread(ctx, e.entryType, e.Entry)
	}
	if row, found, err = rereadAsking(ctx, e.entryType, e.Entry, after[0]); err != nil {
		return row, false, err
	} else if row.Meets {
		after = after[1:]
	}
	return row, found, e.requireAll(ctx, after)
}

// edit returns the rules that have yet to be asked.
func (e Editable) edit(ctx context.Context, changes FieldChanges, found Faults) (after []*model.Rule, err error) {
	if err := e.Permit(ctx, changes); err != nil {
		return nil, err
	}
	for _, change := range changes {
		if err := change.Field.Check(change.Value); err != nil {
			found.Add(change.Name, err.Error())
		}
	}
	if len(found) > 0 || len(changes) == 0 {
		return nil, found.Err()
	}
	// The fields that say what holds after them go last, as if in a request of their own. So
	// handing an entry over neither fails the other changes nor excuses them.
	var first, last FieldChanges
	for _, change := range changes {
		if change.Field.After.Declared {
			last = append(last, change)
		} else {
			first = append(first, change)
		}
	}
	if !slices.ContainsFunc(first, func(change FieldChange) bool { return change.Field.After.Rule != nil }) || last == nil {
		return e.save(ctx, changes, true)
	}
	if after, err = e.save(ctx, first, false); err == nil {
		err = e.requireAll(ctx, after)
	}
	if err != nil {
		return nil, err
	}
	return e.save(ctx, last, true)
}

// save makes changes, and returns the rules that must hold after them.
func (e Editable) save(ctx context.Context, changes FieldChanges, isLast bool) (after []*model.Rule, err error) {
	_, err = Update(ctx, e.entryType, e.Entry, func() error {
		if err := changes.apply(ctx, e.entryType, e.Entry); err != nil || !isLast {
			return err
		}
		return notifyModified(ctx, e.entryType, e.Entry)
	})
	for _, change := range changes {
		if rule := change.Field.After.Rule; rule != nil && !slices.Contains(after, rule) {
			after = append(after, rule)
		}
	}
	return after, err
}

func (e Editable) requireAll(ctx context.Context, after []*model.Rule) error {
	for _, rule := range after {
		if err := requireAfter(ctx, e.entryType, rule, e.Entry); err != nil {
			return err
		}
	}
	return nil
}

// Permit applies each field's own rules. Nobody writes what they may not read.
func (e Editable) Permit(ctx context.Context, changes FieldChanges) error {
	checked := map[*model.Rule]bool{e.passed: true}
	for _, change := range changes {
		if err := requireUnhidden(ctx, change.Field, change.Name, e.Row); err != nil {
			return err
		}
		if editors := e.entryType.EditorsOf(change.Field); !checked[editors] {
			if err := requireWriter(ctx, editors, e.Entry.Interface(), "change "+change.Name); err != nil {
				return err
			}
			checked[editors] = true
		}
	}
	return nil
}

func requireUnhidden(ctx context.Context, f *model.Field, name string, row query.Row) error {
	hidden, err := IsHidden(ctx, f, row)
	if err == nil && hidden {
		return core.Forbidden("You may not change %s, since you may not read it.", name)
	}
	return err
}

// apply sets the plain fields and the members of collections, then calls the mutators.
func (c FieldChanges) apply(ctx context.Context, m *model.EntryType, entry reflect.Value) error {
	for _, change := range c {
		if f := change.Field; f.Join != nil {
			if err := setMembers(ctx, f, entry, change.Value); err != nil {
				return err
			}
		} else if f.Mutator == nil {
			entry.Elem().FieldByIndex(f.Index).Set(change.Value)
			if f.Link != nil { // the pointer to a hidden entry was nil already
				if err := f.Link.Point(entry, change.Value); err != nil {
					return explainRefusal(m, err)
				}
			}
		}
	}
	for _, change := range c {
		if mutator := change.Field.Mutator; mutator != nil {
			if _, err := mutator.Call(ctx, entry.Interface(), change.Value.Interface()); err != nil {
				return err
			}
		}
	}
	return nil
}

func notifyModified(ctx context.Context, m *model.EntryType, entry reflect.Value) error {
	if m.OnModified == nil {
		return nil
	}
	_, err := m.OnModified.Call(ctx, entry.Interface(), nil)
	return err
}
