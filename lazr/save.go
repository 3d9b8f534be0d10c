package lazr

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"reflect"
	"slices"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/schema"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/store"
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
		return m.update(ctx, entry, func() error {
			change()
			return nil
		})
	})
}

// Delete removes an entry, or returns a [Conflict] error if a foreign key refers to
// it. It checks no rule of permission.
func Delete[T any](ctx context.Context, entry *T) error {
	return transactOn(ctx, entry, func(m *model, ctx context.Context, entry reflect.Value) error {
		_, err := DB(ctx).NewDelete().Model(entry.Interface()).WherePK().Exec(ctx)
		if store.IsForeignKeyViolation(err) {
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
	if _, err := m.settle(ctx, entry, nil); err != nil {
		return err
	}
	insert := DB(ctx).NewInsert().Model(entry.Interface())
	for _, column := range m.table.Schema.DataFields {
		// bun would put the column's default in place of null, false, 0 or "".
		if !column.NullZero && (column.IsPtr && !column.NotNull || column.SQLDefault != "" && column.IndirectType.Kind() != reflect.Struct) {
			insert.Value(column.Name, "?", bun.Safe(literal(ctx, column, entry)))
		}
	}
	_, err := insert.Exec(ctx)
	return m.afterSave(ctx, entry, err)
}

// update runs change and saves the columns that then differ.
func (m *model) update(ctx context.Context, entry reflect.Value, change func() error) error {
	if m.table == nil {
		return change()
	}
	before := m.snapshot(ctx, entry)
	if err := change(); err != nil {
		return err
	}
	changed, err := m.settle(ctx, entry, before)
	if err != nil || len(changed) == 0 {
		return err
	}
	update := DB(ctx).NewUpdate().TableExpr("?", m.table.Schema.SQLName).Where("? = ?", m.table.Key.SQLName, before.key)
	for _, column := range changed {
		update.Set("? = ?", column.SQLName, bun.Safe(literal(ctx, column, entry)))
	}
	_, err = update.Exec(ctx)
	return m.afterSave(ctx, entry, err)
}

// snapshot is an entry before a change. A nil one is an entry not yet stored.
type snapshot struct {
	key     any
	columns [][]byte // as SQL, by position among the table's fields
	links   []any    // the pointers, by position among the table's links
}

func (m *model) snapshot(ctx context.Context, entry reflect.Value) *snapshot {
	taken := &snapshot{key: m.table.KeyOf(entry)}
	for _, column := range m.table.Schema.Fields {
		taken.columns = append(taken.columns, literal(ctx, column, entry))
	}
	for _, link := range m.table.Links {
		taken.links = append(taken.links, entry.Elem().FieldByIndex(link.Index).Interface())
	}
	return taken
}

func literal(ctx context.Context, column *schema.Field, entry reflect.Value) []byte {
	return column.AppendValue(schema.NewQueryGen(serviceOf(ctx).db.Dialect()), nil, entry.Elem())
}

// changedColumns first makes foreign keys follow the pointers that were set.
func (m *model) changedColumns(ctx context.Context, entry reflect.Value, before *snapshot) []*schema.Field {
	for i, link := range m.table.Links {
		linked := entry.Elem().FieldByIndex(link.Index)
		if before == nil && !linked.IsNil() || before != nil && linked.Interface() != before.links[i] {
			setForeignKey(link, entry, linked)
		}
	}
	var changed []*schema.Field
	for i, column := range m.table.Schema.Fields {
		if before == nil || !bytes.Equal(before.columns[i], literal(ctx, column, entry)) {
			changed = append(changed, column)
		}
	}
	return changed
}

func setForeignKey(link *query.Link, entry, linked reflect.Value) {
	foreignKey := link.Column.Value(entry.Elem())
	if linked.IsNil() {
		foreignKey.SetZero()
		return
	}
	if link.Column.IsPtr {
		foreignKey.Set(reflect.New(link.Column.IndirectType))
	}
	reflect.Indirect(foreignKey).Set(link.Target.Key.Value(linked.Elem()).Convert(link.Column.IndirectType))
}

// settle runs BeforeSave if anything has changed, then checks and returns the columns to write.
func (m *model) settle(ctx context.Context, entry reflect.Value, before *snapshot) ([]*schema.Field, error) {
	changed := m.changedColumns(ctx, entry, before)
	if saver, ok := entry.Interface().(BeforeSaver); ok && len(changed) > 0 {
		// It may query with these, and a database's refusal would name no field.
		if err := m.checkText(entry, changed); err != nil {
			return nil, err
		}
		if err := saver.BeforeSave(ctx); err != nil {
			return nil, err
		}
		changed = m.changedColumns(ctx, entry, before)
	}
	var found faults
	for _, f := range m.fields {
		if f.codec == nil || !slices.Contains(changed, f.column) {
			continue
		}
		if err := f.codec.Check(entry.Elem().FieldByIndex(f.index)); err != nil {
			found.add(f.life.name(), err.Error())
		}
	}
	for _, variable := range slices.Backward(m.variables) {
		if len(found) == 0 && len(variable.links) == 0 && slices.Contains(changed, variable.column) && !serviceOf(ctx).reaches(m, entry) {
			found.add(m.blameForPath(entry, variable), "This value cannot be part of a URL.")
		}
	}
	return changed, found.err()
}

func (m *model) checkText(entry reflect.Value, changed []*schema.Field) error {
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

// afterSave explains a failed write, runs AfterSave, and undoes a write that a
// credential for public data has made private.
func (m *model) afterSave(ctx context.Context, entry reflect.Value, err error) error {
	if store.IsUniqueViolation(err) {
		return &Error{Status: http.StatusConflict, Message: fmt.Sprintf("Another %s has the same name or another value that must be unique.", m.noun()), cause: err}
	}
	if saver, ok := entry.Interface().(AfterSaver); ok && err == nil {
		err = saver.AfterSave(ctx)
	}
	if caller := CallerOf(ctx); err != nil || caller.Private || !caller.SignedIn() || !m.table.Restricted(ctx) {
		return err
	}
	visible, err := m.where(m.table.HasKey(m.table.KeyOf(entry))).count(ctx)
	if err == nil && visible == 0 {
		return Forbidden("This token may not write private data.")
	}
	return err
}
