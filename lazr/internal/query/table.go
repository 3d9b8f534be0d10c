// Package query reads and writes the rows of entries. One statement fetches a page of
// rows with everything that their links need, holding only what the caller may
// see. Values are bound, so that statements are prepared once and used again.
package query

import (
	"database/sql/driver"
	"reflect"
	"slices"

	"github.com/uptrace/bun/dialect"
	"github.com/uptrace/bun/schema"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/inspect"
)

// Expression gives SQL that depends on who is asking.
type Expression func(viewer core.Caller) Fragment

// Table says how to read the rows of one entry type. Set its fields, and those of
// every table that it links to, then call Prepare.
type Table struct {
	Schema      *schema.Table
	SQLite      bool
	Key         *Column
	Columns     []*Column // those that are stored
	InsertOnly  []*Column // those that an update leaves alone
	URLColumns  []*Column // its own columns that are part of its URL
	PathColumns []string  // those that its own path tells rows apart by, foreign keys too
	Links       []*Link
	Visible     Expression // nil if every row is
	Derived     []Derived
	Guards      []Expression // conditions to test on each row; see Row.Denied
	Text        *TextIndex   // nil if nothing is searchable

	// Undecoded are the JSON columns that are left as text for sending; see Row.Stored.
	// Unsent are those that are not read for it at all.
	Undecoded, Unsent []*Column

	byName       map[string]*Column // with those that are only scanned
	hooks        hooks
	declared     inspect.Table
	brief, whole *plan
}

// NewTable converts the columns of a model that has one primary key.
func NewTable(model *schema.Table, d schema.Dialect) *Table {
	t := &Table{Schema: model, SQLite: d.Name() == dialect.SQLite, byName: map[string]*Column{}, hooks: hooksOf(model.Type)}
	for _, field := range model.FieldMap {
		t.byName[field.Name] = newColumn(field, d, t.SQLite)
	}
	for _, field := range model.Fields {
		t.Columns = append(t.Columns, t.byName[field.Name])
	}
	t.Key = t.byName[model.PKs[0].Name]
	return t
}

// Named returns a column, stored or scan-only, or nil.
func (t *Table) Named(name string) *Column { return t.byName[name] }

// ColumnAt returns the column, stored or scan-only, of a struct field, or nil.
func (t *Table) ColumnAt(index []int) *Column {
	for _, c := range t.byName {
		if slices.Equal(c.Index, index) {
			return c
		}
	}
	return nil
}

// Link is a belongs-to relation.
type Link struct {
	GoName string
	Index  []int   // of the pointer to the linked struct
	Column *Column // the foreign key
	Target *Table
	// InURL says that the target is part of the row's URL. Such a row is visible
	// only if the target is.
	InURL bool
}

// Point makes the foreign key of an entry that of a linked one, which may be nil.
func (l *Link) Point(entry, linked reflect.Value) error {
	l.Column.Value(entry.Elem()).SetZero()
	if linked.IsNil() {
		return nil
	}
	return l.Column.Scan(entry.Elem(), l.Target.storedKey(linked))
}

// Derived is a field that an expression fills, not a column.
type Derived struct {
	Column *Column
	Value  Expression
}

// MaxGuards is how many guards a table can have.
const MaxGuards = 64

// Row is an entry as it was read.
type Row struct {
	Entry reflect.Value // a pointer to the struct
	// Denied has bit N set if the row failed the table's guard N.
	Denied uint64
	// Stored has the text of each Undecoded column, if the row was read for sending.
	Stored   []string
	position Cursor // without its primary key, if the entry has that as it is stored
}

// Qualified returns the name that one of the table's columns has in a query.
func (t *Table) Qualified(c *Column) string {
	return string(t.Schema.SQLAlias) + "." + string(c.SQLName)
}

// storedKey is nil for a key that cannot be stored, which no row has.
func (t *Table) storedKey(entry reflect.Value) driver.Value {
	key, _ := t.Key.convert(t.Key.in(entry))
	return key
}

// Identity is equal for two reads of one row.
func (t *Table) Identity(entry reflect.Value) string { return textOf(t.storedKey(entry)) }

// HasKeyOf is the condition that picks the rows of some entries.
func (t *Table) HasKeyOf(entries ...reflect.Value) Fragment {
	keys := make([]reflect.Value, len(entries))
	for i, entry := range entries {
		keys[i] = t.Key.in(entry)
	}
	return t.Among(t.Key, keys...)
}

// RefersTo is the condition that a foreign key holds what a column of a parent does.
func (t *Table) RefersTo(foreignKey, parentKey *Column, parent reflect.Value) Fragment {
	key, _ := parentKey.stored(parent) // nothing refers to what cannot be stored
	return foreignKey.amongStored(Fragment{Text: t.Qualified(foreignKey)}, key)
}

// Through turns conditions on a link's target into one on the table. It is quicker if
// they are known to pick at most one row.
func (t *Table) Through(link *Link, conditions []Fragment, unique bool) Fragment {
	operator := " IN "
	if unique {
		operator = " = "
	}
	var b builder
	b.write(t.Qualified(link.Column), operator, "(SELECT ", link.Target.Qualified(link.Target.Key))
	link.Target.from(&b)
	b.where(conditions)
	b.write(")")
	return b.fragment()
}

func (t *Table) from(b *builder) {
	b.write(" FROM ", string(t.Schema.SQLNameForSelects), " AS ", string(t.Schema.SQLAlias))
}

// visibility returns the conditions that the caller's rows meet.
func (t *Table) visibility(viewer core.Caller) []Fragment {
	var conditions []Fragment
	if t.Visible != nil {
		if condition := t.Visible(viewer); condition.Text != "" {
			conditions = append(conditions, condition)
		}
	}
	for _, link := range t.Links {
		if !link.InURL {
			continue
		}
		if ofParent := link.Target.visibility(viewer); len(ofParent) > 0 {
			var b builder
			b.write("EXISTS (SELECT 1")
			link.Target.from(&b)
			b.where(append(ofParent, Fragment{Text: link.Target.Qualified(link.Target.Key) + " = " + t.Qualified(link.Column)}))
			b.write(")")
			conditions = append(conditions, b.fragment())
		}
	}
	return conditions
}

// Restricted reports whether any row may be hidden from a viewer.
func (t *Table) Restricted(viewer core.Caller) bool { return len(t.visibility(viewer)) > 0 }

// LeadsTo reports whether other is the table, or is part of its rows' URLs.
func (t *Table) LeadsTo(other *Table) bool {
	return t == other || slices.ContainsFunc(t.Links, func(link *Link) bool { return link.InURL && link.Target.LeadsTo(other) })
}
