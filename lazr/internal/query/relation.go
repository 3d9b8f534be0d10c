package query

import (
	"database/sql/driver"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
)

// Relation leads from a row of one table to the rows of another whose columns hold what its own do.
type Relation struct {
	From, Target *Table
	Own, Theirs  []*Column
}

// Reversed leads the other way.
func (r Relation) Reversed() Relation { return Relation{r.Target, r.From, r.Theirs, r.Own} }

// ReachedFrom is the condition that picks the target's rows to which any of some entries leads.
func (r Relation) ReachedFrom(entries ...reflect.Value) Fragment {
	holds := func(i int, entries ...reflect.Value) Fragment {
		var values []driver.Value
		for _, entry := range entries {
			if value, err := r.Own[i].convert(r.Own[i].in(entry)); err == nil { // nothing refers to what cannot be stored
				values = append(values, value)
			}
		}
		return r.Theirs[i].amongStored(Fragment{Text: r.Target.Qualified(r.Theirs[i])}, values...)
	}
	if len(r.Own) == 1 {
		return holds(0, entries...)
	}
	alternatives := make([]Fragment, len(entries))
	for at, entry := range entries {
		for i := range r.Own {
			alternatives[at] = All(alternatives[at], holds(i, entry))
		}
	}
	return Any(alternatives...)
}

// Connects reports whether an entry leads to one of the target's.
func (r Relation) Connects(entry, target reflect.Value) bool {
	return ValuesIn(r.Own, entry) == ValuesIn(r.Theirs, target)
}

// ToAny is the condition that a row leads to one which meets some conditions. It suits
// conditions that pick few of the target's rows, and is quicker still if they pick at most one.
func (r Relation) ToAny(conditions []Fragment, unique bool) Fragment {
	operator := " IN "
	if unique {
		operator = " = "
	}
	var b builder
	b.write("(", r.From.listed(r.Own), ")", operator, "(SELECT ", r.Target.listed(r.Theirs))
	r.Target.from(&b)
	b.where(conditions)
	b.write(")")
	return b.fragment()
}

// Exists is [Relation.ToAny] for conditions that may pick most rows. It looks only at those that are led to.
func (r Relation) Exists(conditions ...Fragment) Fragment {
	if slices.ContainsFunc(conditions, Fragment.IsNever) {
		return Never
	}
	var b builder
	var pairs []string
	hidesAlias := r.From.Schema.SQLAlias == r.Target.Schema.SQLAlias
	for i, theirs := range r.Theirs {
		name := r.Target.Qualified(theirs)
		if hidesAlias {
			name = "lazr_other." + string(theirs.SQLName)
		}
		pairs = append(pairs, name+" = "+r.From.Qualified(r.Own[i]))
	}
	b.write("EXISTS (SELECT 1")
	if hidesAlias {
		b.write(" FROM (SELECT ", r.Target.listed(r.Theirs))
		r.Target.from(&b)
		b.where(conditions)
		b.write(") AS lazr_other")
		conditions = nil
	} else {
		r.Target.from(&b)
	}
	b.where(append(slices.Clip(conditions), Fragment{Text: strings.Join(pairs, " AND ")}))
	b.write(")")
	return b.fragment()
}

// LeadOnlyTo is the condition that one way from a row leads to nothing that another does not. Each
// ends with a link, and both at one table.
func LeadOnlyTo(way, other []Relation) Fragment {
	var b builder
	b.write("NOT EXISTS (")
	selectEnds(&b, way)
	b.write(" EXCEPT ")
	selectEnds(&b, other)
	b.write(")")
	return b.fragment()
}

// selectEnds selects the foreign keys with which a way ends. Its aliases are its own, so that none hides the row's.
func selectEnds(b *builder, way []Relation) {
	alias := func(depth int) string {
		if depth == 0 {
			return string(way[0].From.Schema.SQLAlias)
		}
		return "lazr_step" + strconv.Itoa(depth)
	}
	var selected, conditions []string
	last := len(way) - 1
	for _, c := range way[last].Own {
		name := alias(last) + "." + string(c.SQLName)
		selected, conditions = append(selected, name), append(conditions, name+" IS NOT NULL")
	}
	b.write("SELECT ", strings.Join(selected, ", "))
	keyword := " FROM "
	for depth, hop := range way[:last] {
		hop.Target.as(b, keyword, alias(depth+1))
		keyword = ", "
		for i, own := range hop.Own {
			conditions = append(conditions, alias(depth+1)+"."+string(hop.Theirs[i].SQLName)+" = "+alias(depth)+"."+string(own.SQLName))
		}
	}
	b.write(" WHERE ", strings.Join(conditions, " AND "))
}

// Visibility is the condition that a viewer may see a row.
func (t *Table) Visibility(viewer core.Caller) Fragment { return All(t.visibility(viewer)...) }

// Copy gives the target's columns of one struct what an entry has in its own.
func (r Relation) Copy(entry, into reflect.Value) error {
	for i, own := range r.Own {
		value, err := own.convert(own.in(entry))
		if r.Theirs[i].Value(into.Elem()).SetZero(); err == nil {
			err = r.Theirs[i].Scan(into.Elem(), value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Stub returns a struct of the target's that has only the columns to which an entry leads.
func (r Relation) Stub(entry reflect.Value) (reflect.Value, error) {
	stub := reflect.New(r.Target.Schema.Type)
	return stub, r.Copy(entry, stub)
}

// Link is a belongs-to relation, which leads to the target's keys.
type Link struct {
	Relation
	GoName string
	Index  []int // of the pointer to the linked struct
	// Column is the foreign key. Of several, it is the one that is null or zero if there is no link.
	Column *Column
	// InURL says that the target is part of the row's URL. Such a row is visible
	// only if the target is.
	InURL bool
}

// NewLink makes a link of a relation.
func NewLink(r Relation, field reflect.StructField) *Link {
	link := &Link{Relation: r, GoName: field.Name, Index: field.Index, Column: r.Own[0]}
	for _, c := range r.Own {
		if c.HoldsNull() || !link.Column.HoldsNull() && (link.Column.IsPK || !c.IsPK) {
			link.Column = c
		}
	}
	return link
}

// IsSet reports whether an entry has the foreign key.
func (l *Link) IsSet(entry reflect.Value) bool { return !l.Column.Value(entry.Elem()).IsZero() }

// ApartError is a link that would change a column which the entry's key, or another link, also has.
type ApartError struct{ Link *Link }

func (e ApartError) Error() string { return e.Link.GoName + " leads to a row that has other keys" }

// Point makes the foreign key of an entry that of a linked one, which may be nil.
func (l *Link) Point(entry, linked reflect.Value) error {
	if linked.IsNil() {
		l.Column.Value(entry.Elem()).SetZero()
		return nil
	}
	for i, c := range l.Own {
		isShared := c != l.Column && (c.IsPK || slices.ContainsFunc(l.From.Links, func(other *Link) bool { return other != l && slices.Contains(other.Own, c) }))
		if isShared && !c.in(entry).IsZero() && textOf(c.state(entry)) != textOf(l.Theirs[i].state(linked)) {
			return ApartError{l}
		}
	}
	return l.Reversed().Copy(linked, entry)
}
