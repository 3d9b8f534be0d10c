package entries

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/inspect"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// StoredEntry returns the model of a pointer to an entry that has a table.
func StoredEntry(ctx context.Context, entry any) (*model.EntryType, reflect.Value, error) {
	value := reflect.ValueOf(entry)
	if value.Kind() == reflect.Pointer && !value.IsNil() {
		if m := StoreOf(ctx).Stored(value.Type().Elem()); m != nil && m.Table != nil {
			return m, value, nil
		}
	}
	return nil, value, fmt.Errorf("lazr: this %T is not an entry that is declared and has a table", entry)
}

// Insert checks an entry and stores it.
func Insert(ctx context.Context, m *model.EntryType, entry reflect.Value) error {
	if err := stampNew(ctx, m, entry); err != nil {
		return err
	}
	written, err := checkChange(ctx, m, entry, nil)
	// A hook or the database may have yet to fill in a part of the path.
	pathIsOpen := m.Table.HooksInserts() || slices.ContainsFunc(m.Variables, func(v model.PathVariable) bool {
		return len(v.Links) == 0 && !reflect.Zero(v.GoType).CanInt() && v.Column.TakesDefault(entry)
	})
	if err == nil && !pathIsOpen {
		err = checkPath(ctx, m, entry, written)
	}
	if err == nil {
		err = explainRefusal(m, StoreOf(ctx).insert(ctx, m, entry))
	}
	if err == nil && pathIsOpen {
		err = checkPath(ctx, m, entry, written)
	}
	if err != nil {
		return err
	}
	return afterSave(ctx, m, entry, indexedTexts(m))
}

// Update runs change, saves the columns that then differ, and reports whether any did.
func Update(ctx context.Context, m *model.EntryType, entry reflect.Value, change func() error) (changed bool, err error) {
	if m.Table == nil {
		return true, change()
	}
	before := &snapshot{Snapshot: m.Table.Snapshot(entry)}
	for _, link := range m.Table.Links {
		before.links = append(before.links, entry.Elem().FieldByIndex(link.Index).Interface())
	}
	if err := change(); err != nil {
		return false, err
	}
	columns, err := checkChange(ctx, m, entry, before)
	if err != nil || len(columns) == 0 {
		return false, err
	}
	stamped := stampChange(m, entry, columns)
	columns = append(columns, m.Table.ChangedAmong(before.Snapshot, entry, func(c *query.Column) bool { return slices.Contains(stamped, c) })...)
	if err := checkPath(ctx, m, entry, columns); err != nil {
		return false, err
	}
	if err := StoreOf(ctx).update(ctx, m, entry, before.Snapshot, columns); err != nil {
		return false, explainRefusal(m, err)
	}
	if m.Table.HooksUpdates() {
		columns = m.Table.Changed(before.Snapshot, entry)
	}
	due, err := indexWritten(ctx, m, entry, columns)
	if err != nil {
		return true, err
	}
	return true, afterSave(ctx, m, entry, due)
}

// Delete refuses with 409 if something refers to the entry.
func Delete(ctx context.Context, m *model.EntryType, entry reflect.Value) error {
	for _, link := range m.Table.Links { // a join table's key may be given by its links
		if linked := entry.Elem().FieldByIndex(link.Index); link.Column.IsPK && !link.IsSet(entry) && !linked.IsNil() {
			if err := link.Point(entry, linked); err != nil {
				return explainRefusal(m, err)
			}
		}
	}
	err := StoreOf(ctx).delete(ctx, m, entry)
	if kind := inspect.KindOf(err); kind == inspect.Reference || kind == inspect.NotNull { // the second by ON DELETE SET NULL
		return (&core.Error{Status: http.StatusConflict, Message: stillInUse(StoreOf(ctx).API, m)}).Because(err)
	}
	return err
}

// snapshot is an entry before a change. A nil one is an entry not yet stored.
type snapshot struct {
	query.Snapshot
	links []any // the pointers, by position among the table's links
}

// changedColumns first makes foreign keys follow the pointers that were set. It compares only the columns that count.
func changedColumns(m *model.EntryType, entry reflect.Value, before *snapshot, counts func(*query.Column) bool) ([]*query.Column, error) {
	for i, link := range m.Table.Links {
		linked := entry.Elem().FieldByIndex(link.Index)
		if before == nil && !linked.IsNil() || before != nil && linked.Interface() != before.links[i] {
			if err := link.Point(entry, linked); err != nil {
				return nil, explainRefusal(m, err)
			}
		}
	}
	if before == nil {
		return m.Table.Columns, nil
	}
	return m.Table.ChangedAmong(before.Snapshot, entry, counts), nil
}

// beforeSave runs BeforeSave, and reports whether anything may have changed.
func beforeSave(ctx context.Context, m *model.EntryType, entry reflect.Value, before *snapshot) (mayDiffer bool, _ error) {
	saver, ok := entry.Interface().(model.BeforeSaver)
	if !ok {
		return true, nil
	}
	changed, err := changedColumns(m, entry, before, func(c *query.Column) bool { return !c.HoldsJSON() })
	if err == nil && len(changed) == 0 {
		changed, err = changedColumns(m, entry, before, (*query.Column).HoldsJSON)
	}
	if err != nil || len(changed) == 0 {
		return false, err
	}
	// It may query with these, and a database's refusal would name no field.
	if err := checkText(m, entry, changed); err != nil {
		return false, err
	}
	return true, saver.BeforeSave(ctx)
}

// checkChange runs BeforeSave if anything has changed, then checks and returns the columns to write.
func checkChange(ctx context.Context, m *model.EntryType, entry reflect.Value, before *snapshot) ([]*query.Column, error) {
	if mayDiffer, err := beforeSave(ctx, m, entry, before); err != nil || !mayDiffer {
		return nil, err
	}
	changed, err := changedColumns(m, entry, before, func(*query.Column) bool { return true })
	if err != nil {
		return nil, err
	}
	var found Faults
	for _, f := range m.Fields {
		if f.Codec == nil || !slices.Contains(changed, f.Column) || before == nil && f.Column.HasDefaultFor(entry) {
			continue
		}
		value := entry.Elem().FieldByIndex(f.Index)
		if err := f.Codec.Check(value); err != nil {
			found.Add(f.Life.Name(), err.Error())
		}
		if err := refuseEntriesIn(StoreOf(ctx).API, f, value); err != nil {
			return nil, err
		}
	}
	return changed, found.Err()
}

// refuseEntriesIn keeps the untagged fields of an entry out of a JSON column, from which they would be sent.
func refuseEntriesIn(c *model.API, f *model.Field, value reflect.Value) error {
	if !c.Strict {
		return nil
	}
	_, err := f.Codec.Replace(value, codec.Replacer{Wants: c.IsEntry, With: func(entry reflect.Value) (json.RawMessage, error) {
		return nil, fmt.Errorf("lazr: %s holds a %s, which would be stored with all its fields; store its key", f.What, entry.Type())
	}})
	return err
}

func checkPath(ctx context.Context, m *model.EntryType, entry reflect.Value, changed []*query.Column) error {
	for _, variable := range slices.Backward(m.Variables) {
		if len(variable.Links) == 0 && slices.Contains(changed, variable.Column) && !StoreOf(ctx).Reaches(m, entry) {
			return core.Invalid(m.BlameForPath(entry, variable), "This value cannot be part of a URL.")
		}
	}
	return nil
}

func checkText(m *model.EntryType, entry reflect.Value, changed []*query.Column) error {
	var found Faults
	for _, f := range m.Fields {
		if f.Kind != describe.Text || !slices.Contains(changed, f.Column) {
			continue
		}
		if text := codec.Plain(entry.Elem().FieldByIndex(f.Index)); text.Kind() == reflect.String {
			if err := codec.CheckStorable(text.String()); err != nil {
				found.Add(f.Life.Name(), err.Error())
			}
		}
	}
	return found.Err()
}

// afterSave runs AfterSave, indexes some texts, and undoes a write that a credential for public data has made private.
func afterSave(ctx context.Context, m *model.EntryType, entry reflect.Value, due []*model.SearchText) error {
	if saver, ok := entry.Interface().(interface{ AfterSave(context.Context) error }); ok {
		if err := saver.AfterSave(ctx); err != nil {
			return err
		}
	}
	if err := indexTexts(ctx, m, entry, due); err != nil {
		return err
	}
	if caller := CallerOf(ctx); caller.Private || !caller.SignedIn() || !m.Table.Restricted(viewerOf(ctx)) {
		return nil
	}
	visible, err := listWhere(m, m.Table.HasKeyOf(entry)).Count(ctx)
	if err == nil && visible == 0 {
		return core.Forbidden("This token may not write private data.")
	}
	return err
}
