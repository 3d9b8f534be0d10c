package lazr

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/inspect"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// BeforeSaver is an entry with rules beyond its tags, or with columns that follow
// from others. BeforeSave runs in the transaction whenever the entry is inserted
// or has changed, however that came about. It may refuse, or change more; it may
// run more than once for one change.
type BeforeSaver interface {
	BeforeSave(ctx context.Context) error
}

// AfterSaver is an entry that keeps other rows in step with its own. AfterSave runs
// in the transaction whenever the entry has been inserted or changed.
type AfterSaver interface {
	AfterSave(ctx context.Context) error
}

// Insert checks an entry's constraints and stores it. A link may be set by its
// pointer or by its foreign key. It checks no rule of permission.
func Insert[T any](ctx context.Context, entry *T) error {
	return transactOn(ctx, entry, (*model).insert)
}

// Update runs a function that changes an entry, checks the constraints of what it
// changed, and stores only that. It checks no rule of permission; [Edit] does.
func Update[T any](ctx context.Context, entry *T, change func()) error {
	return transactOn(ctx, entry, func(m *model, ctx context.Context, entry reflect.Value) error {
		_, err := m.update(ctx, entry, func() error {
			change()
			return nil
		})
		return err
	})
}

// Delete removes an entry, or returns a [Conflict] error if a foreign key refers to
// it. It checks no rule of permission.
func Delete[T any](ctx context.Context, entry *T) error {
	return transactOn(ctx, entry, func(m *model, ctx context.Context, entry reflect.Value) error {
		err := m.table.Delete(ctx, serviceOf(ctx).db, entry)
		if kind := inspect.KindOf(err); kind == inspect.Reference || kind == inspect.NotNull { // the second by ON DELETE SET NULL
			return &Error{Status: http.StatusConflict, Message: fmt.Sprintf("This %s is still in use.", m.noun()), cause: err}
		}
		return err
	})
}

// transactOn gives each attempt at a transaction the entry as it first was.
func transactOn[T any](ctx context.Context, entry *T, write func(*model, context.Context, reflect.Value) error) error {
	m, value, err := storedEntry(ctx, entry)
	if err != nil {
		return err
	}
	original := *entry
	return Transact(ctx, func(ctx context.Context) error {
		*entry = original
		return write(m, ctx, value)
	})
}

// storedEntry returns the model of a pointer to an entry that has a table.
func storedEntry(ctx context.Context, entry any) (*model, reflect.Value, error) {
	value := reflect.ValueOf(entry)
	if value.Kind() == reflect.Pointer && !value.IsNil() {
		if m := serviceOf(ctx).models[value.Type().Elem()]; m != nil && m.table != nil {
			return m, value, nil
		}
	}
	return nil, value, fmt.Errorf("lazr: this %T is not an entry that is declared and has a table", entry)
}

func (m *model) insert(ctx context.Context, entry reflect.Value) error {
	written, err := m.checkChange(ctx, entry, nil)
	// A hook or the database may have yet to fill in a part of the path.
	pathIsOpen := m.table.HooksInserts() || slices.ContainsFunc(m.variables, func(v pathVariable) bool {
		return len(v.links) == 0 && v.goType.Kind() == reflect.String && v.column.TakesDefault(entry)
	})
	if err == nil && !pathIsOpen {
		err = m.checkPath(ctx, entry, written)
	}
	if err == nil {
		err = m.explainRefusal(m.table.Insert(ctx, serviceOf(ctx).db, entry))
	}
	if err == nil && pathIsOpen {
		err = m.checkPath(ctx, entry, written)
	}
	if err != nil {
		return err
	}
	return m.afterSave(ctx, entry)
}

// update runs change, saves the columns that then differ, and reports whether any did.
func (m *model) update(ctx context.Context, entry reflect.Value, change func() error) (changed bool, err error) {
	if m.table == nil {
		return true, change()
	}
	before := &snapshot{Snapshot: m.table.Snapshot(entry)}
	for _, link := range m.table.Links {
		before.links = append(before.links, entry.Elem().FieldByIndex(link.Index).Interface())
	}
	if err := change(); err != nil {
		return false, err
	}
	columns, err := m.checkChange(ctx, entry, before)
	if err != nil || len(columns) == 0 {
		return false, err
	}
	if err := m.checkPath(ctx, entry, columns); err != nil {
		return false, err
	}
	if err := m.table.Update(ctx, serviceOf(ctx).db, entry, before.Snapshot, columns); err != nil {
		return false, m.explainRefusal(err)
	}
	return true, m.afterSave(ctx, entry)
}

// snapshot is an entry before a change. A nil one is an entry not yet stored.
type snapshot struct {
	query.Snapshot
	links []any // the pointers, by position among the table's links
}

// changedColumns first makes foreign keys follow the pointers that were set.
func (m *model) changedColumns(entry reflect.Value, before *snapshot) ([]*query.Column, error) {
	for i, link := range m.table.Links {
		linked := entry.Elem().FieldByIndex(link.Index)
		if before == nil && !linked.IsNil() || before != nil && linked.Interface() != before.links[i] {
			if err := link.Point(entry, linked); err != nil {
				return nil, err
			}
		}
	}
	if before == nil {
		return m.table.Columns, nil
	}
	return m.table.Changed(before.Snapshot, entry), nil
}

// checkChange runs BeforeSave if anything has changed, then checks and returns the columns to write.
func (m *model) checkChange(ctx context.Context, entry reflect.Value, before *snapshot) ([]*query.Column, error) {
	changed, err := m.changedColumns(entry, before)
	if saver, ok := entry.Interface().(BeforeSaver); ok && len(changed) > 0 {
		// It may query with these, and a database's refusal would name no field.
		if err = m.checkText(entry, changed); err == nil {
			err = saver.BeforeSave(ctx)
		}
		if err == nil {
			changed, err = m.changedColumns(entry, before)
		}
	}
	if err != nil {
		return nil, err
	}
	var found faults
	for _, f := range m.fields {
		if f.codec == nil || !slices.Contains(changed, f.column) || before == nil && f.column.HasDefaultFor(entry) {
			continue
		}
		value := entry.Elem().FieldByIndex(f.index)
		if err := f.codec.Check(value); err != nil {
			found.add(f.life.name(), err.Error())
		}
		if err := serviceOf(ctx).refuseEntriesIn(f, value); err != nil {
			return nil, err
		}
	}
	return changed, found.err()
}

// refuseEntriesIn keeps the untagged fields of an entry out of a JSON column, from which they would be sent.
func (c *compiled) refuseEntriesIn(f *field, value reflect.Value) error {
	if !c.strict {
		return nil
	}
	_, err := f.codec.Replace(value, codec.Replacer{Wants: c.isEntry, With: func(entry reflect.Value) (json.RawMessage, error) {
		return nil, fmt.Errorf("lazr: %s holds a %s, which would be stored with all its fields; store its key", f.what, entry.Type())
	}})
	return err
}

func (c *compiled) isEntry(t reflect.Type) bool { return c.models[t] != nil }

func (m *model) checkPath(ctx context.Context, entry reflect.Value, changed []*query.Column) error {
	for _, variable := range slices.Backward(m.variables) {
		if len(variable.links) == 0 && slices.Contains(changed, variable.column) && !serviceOf(ctx).reaches(m, entry) {
			return Invalid(m.blameForPath(entry, variable), "This value cannot be part of a URL.")
		}
	}
	return nil
}

func (m *model) checkText(entry reflect.Value, changed []*query.Column) error {
	var found faults
	for _, f := range m.fields {
		if f.kind != describe.Text || !slices.Contains(changed, f.column) {
			continue
		}
		if text := reflect.Indirect(entry.Elem().FieldByIndex(f.index)); text.IsValid() {
			if err := codec.CheckStorable(text.String()); err != nil {
				found.add(f.life.name(), err.Error())
			}
		}
	}
	return found.err()
}

// explainRefusal names the fields whose values a table would not take. It passes on other errors.
func (m *model) explainRefusal(err error) error {
	refused, ok := errors.AsType[*query.RefusedError](err)
	if !ok {
		return err
	}
	refusal, reason := refusalOfValue(refused.Kind, err)
	for _, f := range m.fields {
		at := slices.IndexFunc(refused.Blamed, func(b query.Blame) bool { return f.column == b.Column || f.link != nil && f.link.Column == b.Column })
		switch {
		case at < 0:
		case refused.Blamed[at].Reason != nil:
			refusal.Faults = append(refusal.Faults, Fault{f.life.name(), refused.Blamed[at].Reason.Error()})
		default:
			refusal.Faults = append(refusal.Faults, Fault{f.life.name(), reason})
		}
	}
	if refused.Kind == inspect.Unique {
		refusal.Message = fmt.Sprintf("Another %s has the same name or another value that must be unique.", m.noun())
	} else if len(refusal.Faults) > 0 {
		refusal.Message = ""
	}
	return refusal
}

// afterSave runs AfterSave, and undoes a write that a credential for public data has made private.
func (m *model) afterSave(ctx context.Context, entry reflect.Value) error {
	if saver, ok := entry.Interface().(AfterSaver); ok {
		if err := saver.AfterSave(ctx); err != nil {
			return err
		}
	}
	if caller := CallerOf(ctx); caller.Private || !caller.SignedIn() || !m.table.Restricted(ctx) {
		return nil
	}
	visible, err := m.where(m.table.HasKeyOf(entry)).count(ctx)
	if err == nil && visible == 0 {
		return Forbidden("This token may not write private data.")
	}
	return err
}
