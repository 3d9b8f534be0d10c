// Package query reads and writes the rows of entries. One statement fetches a page of
// rows with everything that their links need, holding only what the caller may
// see. Values are bound, so that statements are prepared once and used again.
package query

import (
	"database/sql/driver"
	"reflect"
	"slices"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/uptrace/bun/dialect"
	"github.com/uptrace/bun/schema"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/inspect"
	"github.com/gantry-ws/gantry/lazr/internal/recall"
)

// Expression gives SQL that depends on who is asking.
type Expression func(viewer core.Caller) Fragment

// Table says how to read the rows of one entry type. Set its fields, and those of
// every table that it links to, then call Prepare.
type Table struct {
	Schema      *schema.Table
	SQLite      bool
	Keys        []*Column
	Deleted     *Column   // bun's soft_delete, if any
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
	large        *lru.Cache[recall.Key, time.Time] // when each query was found to have a large total
}

// NewTable converts the columns of a model.
func NewTable(model *schema.Table, d schema.Dialect) *Table {
	t := &Table{Schema: model, SQLite: d.Name() == dialect.SQLite, byName: map[string]*Column{}, hooks: hooksOf(model.Type)}
	for _, field := range model.FieldMap {
		t.byName[field.Name] = newColumn(field, d, t.SQLite)
	}
	for _, field := range model.Fields {
		t.Columns = append(t.Columns, t.byName[field.Name])
	}
	t.Keys = t.ColumnsOf(model.PKs)
	if model.SoftDeleteField != nil {
		t.Deleted = t.byName[model.SoftDeleteField.Name]
	}
	return t
}

// ColumnsOf returns the columns of some of bun's fields.
func (t *Table) ColumnsOf(fields []*schema.Field) (columns []*Column) {
	for _, field := range fields {
		columns = append(columns, t.byName[field.Name])
	}
	return columns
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
	// Meets is set if the query asked a condition, and the row met it.
	Meets bool
	// Stored has the text of each Undecoded column, if the row was read for sending.
	Stored   []string
	position Cursor // without its primary key, if the entry has that as it is stored
}

// Qualified returns the name that one of the table's columns has in a query.
func (t *Table) Qualified(c *Column) string {
	return string(t.Schema.SQLAlias) + "." + string(c.SQLName)
}

// listed names some columns, with commas between.
func (t *Table) listed(columns []*Column) string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = t.Qualified(c)
	}
	return strings.Join(names, ", ")
}

// storedKey has nil for a part that cannot be stored, which no row has.
func (t *Table) storedKey(entry reflect.Value) []driver.Value {
	key := make([]driver.Value, len(t.Keys))
	for i, c := range t.Keys {
		key[i], _ = c.convert(c.in(entry))
	}
	return key
}

// Identity is equal for two reads of one row.
func (t *Table) Identity(entry reflect.Value) string { return ValuesIn(t.Keys, entry) }

// Overwrite gives an entry the columns and links of another read of its row, and leaves its other fields.
func (t *Table) Overwrite(entry, with reflect.Value) {
	for _, c := range t.Columns {
		if to, from := c.in(entry), c.in(with); to.IsValid() && from.IsValid() {
			to.Set(from)
		}
	}
	for _, link := range t.Links {
		entry.Elem().FieldByIndex(link.Index).Set(with.Elem().FieldByIndex(link.Index))
	}
}

// ValuesIn is equal for entries that would store the same in some columns, of whichever tables.
func ValuesIn(columns []*Column, entry reflect.Value) (values string) {
	for i, c := range columns {
		if i > 0 {
			values += "\x00"
		}
		value, _ := c.convert(c.in(entry)) // no row has what cannot be stored
		values += textOf(value)
	}
	return values
}

// HasKeyOf is the condition that picks the rows of some entries.
func (t *Table) HasKeyOf(entries ...reflect.Value) Fragment {
	return Relation{t, t, t.Keys, t.Keys}.ReachedFrom(entries...)
}

// from leaves out the rows that have been deleted softly, so that no query can come to them.
func (t *Table) from(b *builder) { t.as(b, " FROM ", string(t.Schema.SQLAlias)) }

func (t *Table) as(b *builder, keyword, alias string) {
	if b.write(keyword); t.Deleted == nil {
		b.write(string(t.Schema.SQLNameForSelects))
	} else {
		b.write("(SELECT * FROM ", string(t.Schema.SQLNameForSelects), " AS lazr_kept WHERE ", string(t.Deleted.SQLName), " IS NULL)")
	}
	b.write(" AS ", alias)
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
		if ofParent := link.Target.visibility(viewer); len(ofParent) > 0 || link.Target.Deleted != nil {
			conditions = append(conditions, link.Exists(ofParent...))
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
