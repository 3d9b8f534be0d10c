package query

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
)

// Database runs statements with ? placeholders.
type Database interface {
	Query(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	Count(ctx context.Context, query string, args ...any) (int, error)
}

// Select is a query for the rows of a table that the caller may see.
type Select struct {
	Table *Table
	Where []Fragment
	Order []Order // the primary key breaks ties
	// ForSending reads only what an entry's JSON needs: of each linked row, just its URL's parts.
	ForSending bool
	// Unique says that an index finds at most one row, so there is nothing to sort or to wait for.
	Unique bool
	// EvenHidden lifts the table's own visibility rule.
	EvenHidden bool
}

// Window picks a part of the result.
type Window struct {
	After  Cursor // if set, only rows that follow it count
	Offset int
	Size   int // 0 for no limit
}

func (s Select) conditions(ctx context.Context) []Fragment {
	if s.EvenHidden {
		return slices.Clip(s.Where)
	}
	return append(s.Table.visibility(ctx), s.Where...)
}

// Rows runs the query.
func (s Select) Rows(ctx context.Context, db Database, window Window) ([]Row, error) {
	plan := s.Table.whole
	if s.ForSending {
		plan = s.Table.brief
	}
	if s.Unique && s.Table.SQLite { // as in store.DB.Lookup
		ctx = context.WithoutCancel(ctx)
	}
	statement, ranks := s.statement(ctx, plan, window)
	rows, err := db.Query(ctx, statement.Text, statement.Args...)
	if err != nil {
		return nil, s.failed(err)
	}
	defer rows.Close()
	found := make([]Row, 0, min(window.Size, 100))
	scanner := plan.takeScanner(ranks)
	defer plan.scanners.Put(scanner)
	for rows.Next() {
		row, err := scanner.scan(rows)
		if err != nil {
			return nil, s.failed(err)
		}
		found = append(found, row)
	}
	return found, s.failed(rows.Err())
}

func (s Select) statement(ctx context.Context, plan *plan, window Window) (statement Fragment, ranks int) {
	var b builder
	b.text.Grow(len(plan.columns) + 1024)
	b.write("SELECT ", plan.columns)
	also := func(f Fragment) {
		b.write(", ")
		b.embed(f)
	}
	for _, derived := range s.Table.Derived {
		also(derived.Value(ctx))
	}
	for _, guard := range s.Table.Guards {
		also(guard(ctx))
	}
	for _, order := range s.Order {
		if order.Column == nil {
			also(order.Rank)
			ranks++
		}
	}
	s.Table.from(&b)
	plan.writeJoins(ctx, &b)
	conditions := s.conditions(ctx)
	if window.After != nil {
		conditions = append(conditions, s.after(window.After))
	}
	b.where(conditions)
	if s.Unique {
		return b.fragment(), ranks
	}
	s.writeOrder(&b)
	if window.Size > 0 {
		b.write(" LIMIT ")
		b.bind(window.Size)
		if window.Offset > 0 {
			b.write(" OFFSET ")
			b.bind(window.Offset)
		}
	}
	return b.fragment(), ranks
}

// Count returns how many rows the query has.
func (s Select) Count(ctx context.Context, db Database) (int, error) {
	var b builder
	b.write("SELECT count(*)")
	s.Table.from(&b)
	b.where(s.conditions(ctx))
	count, err := db.Count(ctx, b.text.String(), b.args...)
	return count, s.failed(err)
}

func (s Select) failed(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("reading %s: %w", s.Table.Schema.Name, err)
}
