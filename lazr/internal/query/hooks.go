package query

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"reflect"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/schema"

	"github.com/gantry-ws/gantry/lazr/store"
)

// hooks says which of bun's model hooks a type has. They are given the query that bun
// would run, which is run only if they change it.
type hooks struct {
	onInsert, onUpdate, onDelete, onScan bool
}

func hooksOf(t reflect.Type) hooks {
	onAll := implements[bun.BeforeAppendModelHook](t)
	return hooks{
		onInsert: onAll || implements[bun.BeforeInsertHook](t) || implements[bun.AfterInsertHook](t),
		onUpdate: onAll || implements[bun.AfterUpdateHook](t),
		onDelete: onAll || implements[bun.BeforeDeleteHook](t) || implements[bun.AfterDeleteHook](t),
		onScan:   implements[bun.BeforeScanRowHook](t) || implements[bun.AfterScanRowHook](t),
	}
}

// HooksInserts reports whether a hook may yet change an entry that is being inserted.
func (t *Table) HooksInserts() bool { return t.hooks.onInsert }

// UncalledHooks names the type's hooks that exist to rewrite a query that bun does not make.
func (t *Table) UncalledHooks() (names []string) {
	for _, hook := range []reflect.Type{reflect.TypeFor[bun.BeforeSelectHook](), reflect.TypeFor[bun.AfterSelectHook](), reflect.TypeFor[bun.BeforeUpdateHook]()} {
		if reflect.PointerTo(t.Schema.Type).Implements(hook) {
			names = append(names, hook.Method(0).Name)
		}
	}
	return names
}

// callHook calls a hook if a model has it, and no earlier one has failed.
func callHook[Hook any](failed *error, model any, call func(Hook) error) {
	if hook, has := model.(Hook); has && *failed == nil {
		*failed = call(hook)
	}
}

func sameSQL(db *store.DB, a, b schema.QueryAppender) bool {
	gen := schema.NewQueryGen(db.Dialect())
	first, _ := a.AppendQuery(gen, nil) // an error shows when the query is run
	second, _ := b.AppendQuery(gen, nil)
	return bytes.Equal(first, second)
}

// ownValue keeps bun from putting a default in place of a column's zero value.
type ownValue struct {
	column *Column
	entry  reflect.Value
}

func (v ownValue) AppendQuery(gen schema.QueryGen, b []byte) ([]byte, error) {
	return v.column.AppendValue(gen, b, v.entry.Elem()), nil
}

func (t *Table) insertWithHooks(ctx context.Context, db *store.DB, entry reflect.Value, insert func() error) (err error) {
	if !t.hooks.onInsert {
		return insert()
	}
	model := entry.Interface()
	newQuery := func() *bun.InsertQuery { return db.Bun(ctx).NewInsert().Model(model) }
	q := newQuery()
	callHook(&err, t.Schema.ZeroIface, func(h bun.BeforeInsertHook) error { return h.BeforeInsert(ctx, q) })
	callHook(&err, model, func(h bun.BeforeAppendModelHook) error { return h.BeforeAppendModel(ctx, q) })
	switch {
	case err != nil:
	case sameSQL(db, q, newQuery()):
		err = insert()
	default:
		for _, c := range t.Columns {
			if !c.TakesDefault(entry) && c.HasZeroValue(entry.Elem()) && (c.IsPtr || c.SQLDefault != "") {
				q.Value(c.Name, "?", ownValue{c, entry})
			}
		}
		err = t.runChanged(ctx, db, q, entry)
	}
	callHook(&err, t.Schema.ZeroIface, func(h bun.AfterInsertHook) error { return h.AfterInsert(ctx, q) })
	return err
}

func (t *Table) updateWithHooks(ctx context.Context, db *store.DB, entry reflect.Value, update func(hooked bool) error) (err error) {
	if !t.hooks.onUpdate {
		return update(false)
	}
	model := entry.Interface()
	newQuery := func() *bun.UpdateQuery { return db.Bun(ctx).NewUpdate().Model(model).WherePK() }
	q := newQuery()
	callHook(&err, model, func(h bun.BeforeAppendModelHook) error { return h.BeforeAppendModel(ctx, q) })
	if err == nil {
		err = update(true)
	}
	if err == nil && !sameSQL(db, q, newQuery()) {
		err = t.runChanged(ctx, db, q, entry)
	}
	callHook(&err, t.Schema.ZeroIface, func(h bun.AfterUpdateHook) error { return h.AfterUpdate(ctx, q) })
	return err
}

// runChanged runs a query that a hook has changed, without calling the hooks again.
func (t *Table) runChanged(ctx context.Context, db *store.DB, q schema.QueryAppender, entry reflect.Value) error {
	err := db.Bun(ctx).NewRaw("?", q).Scan(ctx, entry.Interface())
	if errors.Is(err, sql.ErrNoRows) {
		return nil
	}
	return (&writing{table: t, entry: entry}).explain(ctx, db, err)
}

func beforeScan(ctx context.Context, entry reflect.Value) (err error) {
	callHook(&err, entry.Interface(), func(h bun.BeforeScanRowHook) error { return h.BeforeScanRow(ctx) })
	return err
}

// afterScan also calls the hooks of the entries that were read with one.
func (t *Table) afterScan(ctx context.Context, entry reflect.Value) (err error) {
	for _, link := range t.Links {
		if linked := entry.Elem().FieldByIndex(link.Index); err == nil && !linked.IsNil() {
			err = link.Target.afterScan(ctx, linked)
		}
	}
	callHook(&err, entry.Interface(), func(h bun.AfterScanRowHook) error { return h.AfterScanRow(ctx) })
	return err
}
