package query

import (
	"context"
	"database/sql/driver"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/gantry-ws/gantry/lazr/store"
)

// Snapshot is what an entry's columns held at some moment.
type Snapshot struct {
	key    []driver.Value
	states []any // by position among the table's columns
}

// state is equal for values that are stored alike.
func (c *Column) state(entry reflect.Value) any {
	value, err := c.stored(entry)
	if err != nil {
		return []any{err.Error(), c.in(entry).Interface()}
	}
	if value != nil && c.form == formOther && c.plain.ConvertibleTo(reflect.TypeFor[map[string]string]()) { // bun spells an hstore in any order
		return fmt.Sprintf("%q", reflect.Indirect(c.in(entry)).Convert(reflect.TypeFor[map[string]string]()))
	}
	return value
}

// Snapshot records an entry before a change.
func (t *Table) Snapshot(entry reflect.Value) Snapshot {
	taken := Snapshot{t.storedKey(entry), make([]any, len(t.Columns))}
	for i, c := range t.Columns {
		taken.states[i] = c.state(entry)
	}
	return taken
}

// Changed lists the columns that an update has to write.
func (t *Table) Changed(before Snapshot, entry reflect.Value) []*Column {
	return t.ChangedAmong(before, entry, func(*Column) bool { return true })
}

// ChangedAmong is [Table.Changed] for some columns, since comparing one may mean encoding it.
func (t *Table) ChangedAmong(before Snapshot, entry reflect.Value, counts func(*Column) bool) (changed []*Column) {
	for i, c := range t.Columns {
		if counts(c) && !c.declared.Generated && !slices.Contains(t.InsertOnly, c) && !reflect.DeepEqual(before.states[i], c.state(entry)) {
			changed = append(changed, c)
		}
	}
	return changed
}

// TakesDefault reports whether an insert leaves a column of an entry to the database. False,
// 0 and "" are values like any other, unless the column is a key or is tagged nullzero.
func (c *Column) TakesDefault(entry reflect.Value) bool {
	if c.declared.Generated {
		return true
	}
	field := c.in(entry)
	if field.IsValid() && !c.IsZero(field) {
		return false
	}
	if c.NullZero || c.Identity || c.IsPtr && c.NotNull || c.IsPK && c.form != formInteger && c.declared.HasDefault {
		return true
	}
	if c.IsPtr || c.SQLDefault == "" {
		return false
	}
	value, _ := c.stored(entry)
	kind := c.IndirectType.Kind()
	return c.IsPK || c.form == formTime || kind == reflect.Array || value == nil && (c.NotNull || kind == reflect.Struct)
}

// HasDefaultFor reports whether an insert will give a column of an entry some default other than null.
func (c *Column) HasDefaultFor(entry reflect.Value) bool {
	return (c.SQLDefault != "" || c.declared.HasDefault || c.declared.Generated) && c.TakesDefault(entry)
}

// writing is a statement that gives values to some columns of an entry.
type writing struct {
	builder
	table     *Table
	entry     reflect.Value
	arguments []*Column // whose each argument is
	unfit     []Blame
}

func (w *writing) value(c *Column) {
	value, err := c.stored(w.entry)
	if err != nil {
		w.unfit = append(w.unfit, Blame{c, err})
	}
	bound := c.bind(value)
	for _, link := range w.table.Links {
		if key := link.Theirs[max(0, slices.Index(link.Own, c))]; slices.Contains(link.Own, c) && len(key.spellings(value)) > 1 { // a foreign key must be spelt as its parent is
			name := Fragment{Text: string(key.SQLName)}
			bound = Expr("coalesce((SELECT "+name.Text+" FROM "+string(link.Target.Schema.SQLName)+" WHERE ? LIMIT 1), ?)", key.amongStored(name, value), bound)
		}
	}
	w.write(bound.Text)
	w.args, w.arguments = append(w.args, bound.Args...), append(w.arguments, slices.Repeat([]*Column{c}, len(bound.Args))...)
}

// list writes something for each column, with commas between.
func (w *writing) list(columns []*Column, each func(*Column)) {
	for i, c := range columns {
		if i > 0 {
			w.write(", ")
		}
		each(c)
	}
}

func (w *writing) name(c *Column) { w.write(string(c.SQLName)) }

// run reads back some columns into the entry.
func (w *writing) run(ctx context.Context, db *store.DB, returned []*Column) error {
	if len(w.unfit) > 0 {
		return unfitValues(w.unfit)
	}
	targets, owner := make([]any, len(returned)), w.entry.Elem()
	for i, c := range returned {
		targets[i] = &cell{column: c, owner: &owner}
	}
	if len(returned) > 0 {
		w.write(" RETURNING ")
		w.list(returned, w.name)
	}
	_, err := db.Lookup(ctx, w.text.String(), w.args, targets...)
	return w.explain(ctx, db, err)
}

// Insert stores an entry, and reads back what the database supplied.
func (t *Table) Insert(ctx context.Context, db *store.DB, entry reflect.Value) error {
	return t.insertWithHooks(ctx, db, entry, func() error {
		t.fillUUIDKeys(entry)
		var written, defaulted []*Column
		for _, c := range t.Columns {
			takesDefault := c.TakesDefault(entry)
			if takesDefault {
				defaulted = append(defaulted, c)
			}
			if !takesDefault || c.SQLDefault != "" && !c.declared.HasDefault && !c.declared.Generated {
				written = append(written, c)
			}
		}
		w := &writing{table: t, entry: entry}
		if w.write("INSERT INTO ", string(t.Schema.SQLName)); len(written) == 0 {
			w.write(" DEFAULT VALUES")
			return w.run(ctx, db, defaulted)
		}
		w.write(" (")
		w.list(written, w.name)
		w.write(") VALUES (")
		w.list(written, func(c *Column) {
			if slices.Contains(defaulted, c) { // only the tag has the default
				w.write(c.SQLDefault)
			} else {
				w.value(c)
			}
		})
		w.write(")")
		return w.run(ctx, db, defaulted)
	})
}

// Update stores the columns that have changed since a snapshot. They must be some.
func (t *Table) Update(ctx context.Context, db *store.DB, entry reflect.Value, before Snapshot, changed []*Column) error {
	return t.updateWithHooks(ctx, db, entry, func(hooked bool) error {
		if hooked {
			if changed = t.Changed(before, entry); len(changed) == 0 {
				return nil
			}
		}
		w := &writing{table: t, entry: entry}
		w.write("UPDATE ", string(t.Schema.SQLName), " SET ")
		w.list(changed, func(c *Column) {
			w.write(string(c.SQLName), " = ")
			w.value(c)
		})
		w.whereKey(before.key)
		return w.run(ctx, db, nil)
	})
}

// Delete removes an entry's row, or marks it if the table has a column for that. It leaves the entry as it is.
func (t *Table) Delete(ctx context.Context, db *store.DB, entry reflect.Value) error {
	if t.Deleted != nil {
		mark := t.Deleted.Value(entry.Elem())
		defer mark.SetZero()
		if err := t.Schema.UpdateSoftDeleteField(mark, time.Now()); err != nil {
			return err
		}
	}
	w := &writing{table: t, entry: entry}
	switch {
	case t.hooks.onDelete:
		_, err := db.Bun(ctx).NewDelete().Model(entry.Interface()).WherePK().Exec(ctx)
		return w.explain(ctx, db, err)
	case t.Deleted != nil:
		w.write("UPDATE ", string(t.Schema.SQLName), " SET ", string(t.Deleted.SQLName), " = ")
		w.value(t.Deleted)
	default:
		w.write("DELETE FROM ", string(t.Schema.SQLName))
		w.whereKey(t.storedKey(entry))
		return w.explain(ctx, db, eachRow(ctx, db, w.fragment(), nil, func() {})) // which can be cancelled, since it may cascade far
	}
	w.whereKey(t.storedKey(entry))
	return w.run(ctx, db, nil)
}

func (w *writing) whereKey(key []driver.Value) {
	parts := make([]Fragment, len(key))
	for i, c := range w.table.Keys {
		parts[i] = c.amongStored(Fragment{Text: string(c.SQLName)}, key[i])
	}
	w.where(parts)
}
