// Package query reads entries from the database. One statement fetches a page of
// rows with everything that their links need, holding only what the caller may
// see. Values are bound, so that statements are prepared once and used again.
package query

import (
	"context"
	"reflect"
	"slices"

	"github.com/uptrace/bun/schema"
)

// Expression gives SQL that depends on who is asking.
type Expression func(context.Context) Fragment

// Table says how to read the rows of one entry type. Set its fields, and those of
// every table that it links to, then call Prepare.
type Table struct {
	Schema     *schema.Table
	SQLite     bool
	Key        *schema.Field
	URLColumns []*schema.Field // its own columns that are part of its URL
	Links      []*Link
	Visible    Expression // nil if every row is
	Derived    []Derived
	Guards     []Expression // conditions to test on each row; see Row.Denied

	// Undecoded are the JSON columns that are left as text for sending; see Row.Stored.
	// Unsent are those that are not read for it at all.
	Undecoded, Unsent []*schema.Field

	brief, whole *plan
}

// Link is a belongs-to relation.
type Link struct {
	Index  []int         // of the pointer to the linked struct
	Column *schema.Field // the foreign key
	Target *Table
	// InURL says that the target is part of the row's URL. Such a row is visible
	// only if the target is.
	InURL bool
}

// Derived is a field that an expression fills, not a column.
type Derived struct {
	Field *schema.Field
	Value Expression
}

// MaxGuards is how many guards a table can have.
const MaxGuards = 64

// Row is an entry as it was read.
type Row struct {
	Entry reflect.Value // a pointer to the struct
	// Denied has bit N set if the row failed the table's guard N.
	Denied uint64
	// Stored has the text of each Undecoded column, if the row was read for sending.
	Stored []string
	ranks  []int64
}

// Column returns the qualified name of one of the table's columns.
func (t *Table) Column(field *schema.Field) string {
	return string(t.Schema.SQLAlias) + "." + string(field.SQLName)
}

// KeyOf returns an entry's primary key.
func (t *Table) KeyOf(entry reflect.Value) any { return t.Key.Value(entry.Elem()).Interface() }

// HasKey is the condition that picks one row.
func (t *Table) HasKey(key any) Fragment { return Fragment{t.Column(t.Key) + " = ?", []any{key}} }

// Through turns conditions on a link's target into one on the table. It is quicker if
// they are known to pick at most one row.
func (t *Table) Through(link *Link, conditions []Fragment, unique bool) Fragment {
	operator := " IN "
	if unique {
		operator = " = "
	}
	var b builder
	b.write(t.Column(link.Column), operator, "(SELECT ", link.Target.Column(link.Target.Key))
	link.Target.from(&b)
	b.where(conditions)
	b.write(")")
	return b.fragment()
}

func (t *Table) from(b *builder) {
	b.write(" FROM ", string(t.Schema.SQLNameForSelects), " AS ", string(t.Schema.SQLAlias))
}

// visibility returns the conditions that the caller's rows meet.
func (t *Table) visibility(ctx context.Context) []Fragment {
	var conditions []Fragment
	if t.Visible != nil {
		if condition := t.Visible(ctx); condition.Text != "" {
			conditions = append(conditions, condition)
		}
	}
	for _, link := range t.Links {
		if !link.InURL {
			continue
		}
		if ofParent := link.Target.visibility(ctx); len(ofParent) > 0 {
			var b builder
			b.write("EXISTS (SELECT 1")
			link.Target.from(&b)
			b.where(append(ofParent, Fragment{Text: link.Target.Column(link.Target.Key) + " = " + t.Column(link.Column)}))
			b.write(")")
			conditions = append(conditions, b.fragment())
		}
	}
	return conditions
}

// Restricted reports whether any row may be hidden from the caller.
func (t *Table) Restricted(ctx context.Context) bool { return len(t.visibility(ctx)) > 0 }

// LeadsTo reports whether other is the table, or is part of its rows' URLs.
func (t *Table) LeadsTo(other *Table) bool {
	return t == other || slices.ContainsFunc(t.Links, func(link *Link) bool { return link.InURL && link.Target.LeadsTo(other) })
}
