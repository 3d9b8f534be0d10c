package query

import (
	"context"
	"database/sql"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/store"
)

// This file has the queries that read a few columns of many rows. Each gives a struct that has only those.

// CountAlike counts the rows that agree in some columns, which may be derived, and in passing some tests.
func (s Select) CountAlike(ctx context.Context, db *store.DB, columns []Derived, tests []Fragment, each func(entry reflect.Value, passed []bool, count int64) error) error {
	var b builder
	var read []*Column
	var count int64
	passed, rest := make([]bool, len(tests)), []any{}
	b.write("SELECT ")
	for _, c := range columns {
		if read = append(read, c.Column); c.Value != nil {
			b.embed(c.Value(s.Viewer))
		} else {
			b.write(s.Table.Qualified(c.Column))
		}
		b.write(", ")
	}
	for i, test := range tests {
		b.write("CASE WHEN ")
		b.embed(test)
		b.write(" THEN 1 ELSE 0 END, ")
		rest = append(rest, &passed[i])
	}
	b.write("count(*)")
	s.Table.from(&b)
	b.where(s.conditions())
	keyword := " GROUP BY "
	for position := range len(columns) + len(tests) {
		b.write(keyword, strconv.Itoa(position+1))
		keyword = ", "
	}
	return s.Table.scanEach(ctx, db, b.fragment(), read, append(rest, &count), func(entry reflect.Value) error { return each(entry, passed, count) })
}

// FirstOfEach sorts the rows that agree in some columns by some others, and gives the first few of
// each such part, with how many it has.
func (s Select) FirstOfEach(ctx context.Context, db *store.DB, part, order []*Column, most int, each func(entry reflect.Value, total int) error) error {
	t, read := s.Table, slices.Concat(part, order)
	var renamed, names []string
	for i, c := range read {
		names = append(names, "column"+strconv.Itoa(i))
		renamed = append(renamed, t.Qualified(c)+" AS "+names[i])
	}
	var b builder
	b.write("SELECT ", strings.Join(names, ", "), ", total FROM (SELECT ", strings.Join(renamed, ", "),
		", row_number() OVER (PARTITION BY ", t.listed(part), " ORDER BY ", t.listed(order), ") AS place, count(*) OVER (PARTITION BY ", t.listed(part), ") AS total")
	t.from(&b)
	b.where(s.conditions())
	b.write(") AS ranked WHERE place <= ", strconv.Itoa(most), " ORDER BY place")
	var total int
	return t.scanEach(ctx, db, b.fragment(), read, []any{&total}, func(entry reflect.Value) error { return each(entry, total) })
}

// scanEach reads some columns into a new struct for each row, and what follows them into the rest.
func (t *Table) scanEach(ctx context.Context, db *store.DB, statement Fragment, columns []*Column, rest []any, each func(entry reflect.Value) error) error {
	var owner reflect.Value
	var targets []any
	for _, c := range columns {
		targets = append(targets, &cell{column: c, owner: &owner})
	}
	targets = append(targets, rest...)
	return db.Read(ctx, statement.Text, statement.Args, func(rows *sql.Rows) (err error) {
		for err == nil && rows.Next() {
			owner = reflect.New(t.Schema.Type).Elem()
			if err = t.failed(rows.Scan(targets...)); err == nil {
				err = each(owner.Addr())
			}
		}
		return err
	})
}
