package query

import (
	"context"
	"database/sql"
	"reflect"
	"slices"
)

// scanner fills entries from the columns of a plan, its derived fields, its
// guards and any sort keys and checks of spelling, in that order.
type scanner struct {
	ctx     context.Context // of the query that has it
	plan    *plan
	structs []reflect.Value // the entry, then each join's, which stays invalid if no row joined
	stored  []storedText
	guards  []sql.NullBool
	keys    []any
	targets []any
	fixed   int // how many of the targets come before the keys
}

// cell stores a column in a struct, which is made for the first value that is not null.
type cell struct {
	column  *Column
	owner   *reflect.Value
	ofType  reflect.Type
	scanner *scanner // only if the struct has a hook
}

func (c *cell) Scan(src any) error {
	if src != nil && !c.owner.IsValid() {
		*c.owner = reflect.New(c.ofType).Elem()
		if c.scanner != nil {
			if err := beforeScan(c.scanner.ctx, c.owner.Addr()); err != nil {
				return err
			}
		}
	}
	return c.column.Scan(*c.owner, src)
}

// storedText is a column that is not decoded. It is "" for NULL.
type storedText string

func (s *storedText) Scan(src any) error {
	if *s = ""; src != nil {
		*s = storedText(textOf(src))
	}
	return nil
}

// takeScanner returns one that is to be put back in the plan's pool.
func (p *plan) takeScanner(ctx context.Context, keys int, checked []*Column) *scanner {
	s, pooled := p.scanners.Get().(*scanner)
	if !pooled {
		s = p.newScanner()
	}
	s.ctx, s.keys, s.targets = ctx, make([]any, keys), s.targets[:s.fixed]
	for i := range s.keys {
		s.targets = append(s.targets, &s.keys[i])
	}
	for _, c := range checked {
		s.targets = append(s.targets, c.spelling)
	}
	return s
}

func (p *plan) newScanner() *scanner {
	s := &scanner{
		plan: p, structs: make([]reflect.Value, 1+len(p.joins)),
		stored: make([]storedText, len(p.undecoded)), guards: make([]sql.NullBool, len(p.table.Guards)),
	}
	add := func(owner int, of *Table, fields ...*Column) {
		for _, field := range fields {
			target := &cell{column: field, owner: &s.structs[owner], ofType: of.Schema.Type}
			if of.hooks.onScan {
				target.scanner = s
			}
			s.targets = append(s.targets, target)
		}
	}
	add(0, p.table, p.fields...)
	for i := range s.stored {
		s.targets = append(s.targets, &s.stored[i])
	}
	for i, join := range p.joins {
		add(1+i, join.link.Target, join.fields...)
	}
	for _, derived := range p.table.Derived {
		add(0, p.table, derived.Column)
	}
	for i := range s.guards {
		s.targets = append(s.targets, &s.guards[i])
	}
	s.fixed = len(s.targets)
	return s
}

func (s *scanner) scan(rows *sql.Rows) (Row, error) {
	clear(s.structs)
	if err := rows.Scan(s.targets...); err != nil {
		return Row{}, err
	}
	for i, join := range s.plan.joins {
		if linked := s.structs[1+i]; linked.IsValid() {
			s.structs[1+join.parent].FieldByIndex(join.link.Index).Set(linked.Addr())
		}
	}
	row := Row{Entry: s.structs[0].Addr(), position: Cursor{values: slices.Clone(s.keys)}}
	if len(s.stored) > 0 {
		row.Stored = make([]string, len(s.stored))
		for i, text := range s.stored {
			row.Stored[i] = string(text)
		}
	}
	for i, passed := range s.guards {
		if !passed.Bool {
			row.Denied |= 1 << i
		}
	}
	return row, nil
}
