package query

import (
	"context"
	"fmt"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/store"
)

// Select is a query for the rows of a table that a viewer may see.
type Select struct {
	Table  *Table
	Viewer core.Caller
	Where  []Fragment
	Order  []Order // the primary key breaks ties
	// ForSending reads only what an entry's JSON needs: of each linked row, just its URL's parts.
	ForSending bool
	// Unique says that an index finds at most one row, so there is nothing to sort or to wait for.
	Unique bool
	// EvenHidden lifts the table's own visibility rule.
	EvenHidden bool
	// Spared are columns that are read for sending only if they are small, and otherwise as null.
	Spared []*Column
	// Asked is a condition that each row is tested for, which saves a query of its own; see Row.Meets.
	Asked Fragment

	start    *start
	searches []Search
	inOrder  bool
}

// Window picks a part of the result.
type Window struct {
	After  *Cursor // if set, only rows that follow it count
	Offset int
	Size   int // 0 for no limit
	// Bytes, unless it is 0, ends the part at the row that brings it to that size.
	Bytes int64
}

func (s Select) conditions() (conditions []Fragment) {
	if !s.EvenHidden {
		conditions = s.Table.visibility(s.Viewer)
	}
	if s.inOrder {
		conditions = []Fragment{Expr("+?", All(conditions...))} // which no index can serve
	}
	conditions = s.withSearches(append(conditions, s.Where...))
	switch {
	case s.start == nil:
		return conditions
	case s.Table.hasIrregular(s.start.order):
		return append(conditions, s.start.respelt)
	}
	return append(conditions, s.start.regular)
}

// Rows runs the query.
func (s Select) Rows(ctx context.Context, db *store.DB, window Window) (Found, error) {
	s, err := s.plannedFor(ctx, db, window)
	if err != nil {
		return Found{}, s.Table.failed(err)
	}
	if s.inOrder, err = s.readsBestInOrder(ctx, db, window); err != nil {
		return Found{}, err
	}
	plan := s.Table.whole
	if s.ForSending {
		plan = s.Table.brief
	}
	respell := s.Table.hasIrregular(s.Order)
	if window.After != nil {
		respell = window.After.respelt
	}
	keys := s.keys(respell)
	var checked []*Column // the times whose spelling the query looks at as well
	for _, key := range keys[:len(keys)-len(s.Table.Keys)] {
		if !respell && window.After == nil && key.Column != nil && key.Column.spelling != nil {
			checked = append(checked, key.Column)
		}
	}
	found, err := reading{plan, s.statement(plan, keys, checked, window), len(s.selected(keys)), checked, window, s.Unique, s.Asked.Text != ""}.run(ctx, db)
	if err == nil && checked != nil && s.Table.hasIrregular(s.Order) {
		found.Release(ctx)
		return s.Rows(ctx, db, window)
	}
	for i := range found.Rows {
		if found.Rows[i].position.respelt = respell; plan.hooked && err == nil {
			err = s.Table.afterScan(ctx, found.Rows[i].Entry)
		}
	}
	if err != nil {
		return Found{}, s.Table.failed(err)
	}
	return found, nil
}

func (s Select) statement(plan *plan, keys []sortKey, checked []*Column, window Window) Fragment {
	var b builder
	b.text.Grow(len(plan.columns) + 1024)
	b.write("SELECT ", plan.columnsSparing(s.Spared))
	also := func(f Fragment) {
		b.write(", ")
		b.embed(f)
	}
	for _, derived := range s.Table.Derived {
		also(derived.Value(s.Viewer))
	}
	for _, guard := range s.Table.Guards {
		also(guard(s.Viewer))
	}
	for _, key := range s.selected(keys) {
		if s.Table.SQLite { // hides a column's type from the driver, which would convert the value
			key.held = Expr("+?", key.held)
		}
		also(key.held)
	}
	for _, c := range checked {
		also(s.Table.spellingCheck(c))
	}
	if s.Asked.Text != "" {
		also(Expr("CASE WHEN ? THEN 1 ELSE 0 END", s.Asked))
	}
	s.Table.from(&b)
	plan.writeJoins(s.Viewer, &b)
	conditions := s.conditions()
	if window.After != nil {
		conditions = append(conditions, after(keys, window.After.values))
	}
	b.where(conditions)
	if s.Unique {
		return b.fragment()
	}
	writeOrder(&b, keys)
	if window.Size > 0 {
		b.write(" LIMIT ")
		b.bind(window.Size)
		if window.Offset > 0 {
			b.write(" OFFSET ")
			b.bind(window.Offset)
		}
	}
	return b.fragment()
}

// Statement returns a query that reads all that the rows for sending follow from. There is none if a hook has a say.
func (s Select) Statement() (_ Fragment, isWhole bool) {
	return s.statement(s.Table.brief, s.keys(false), nil, Window{}), !s.Table.brief.hooked
}

func (t *Table) failed(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("reading %s: %w", t.Schema.Name, err)
}
