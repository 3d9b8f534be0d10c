package query

import (
	"context"
	"database/sql"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/internal/panics"
)

// scanner fills entries from the columns of a plan, its derived fields, its
// guards and any sort keys, checks of spelling and asked condition, in that order.
type scanner struct {
	ctx     context.Context // of the query that has it
	plan    *plan
	structs []reflect.Value // the entry, then each join's, which stays invalid if no row joined
	stored  []storedText
	guards  []sql.NullBool
	keys    []any
	meets   bool
	targets []any
	bytes   int64 // of the text and the bytes that it has scanned
	fixed   int   // how many of the targets come before the keys
}

// cell stores a column in a struct, which is made for the first value that is not null.
type cell struct {
	column  *Column
	owner   *reflect.Value
	ofType  reflect.Type
	scanner *scanner // nil for what a write returns
	hooked  bool
}

// Scan makes an error of a model's panic, after which database/sql would never let go of the connection.
func (c *cell) Scan(src any) (err error) {
	defer func() {
		if failure := recover(); failure != nil {
			err = panics.AsError(failure)
		}
	}()
	if src != nil && !c.owner.IsValid() {
		*c.owner = reflect.New(c.ofType).Elem()
		if c.hooked {
			if err := beforeScan(c.scanner.ctx, c.owner.Addr()); err != nil {
				return err
			}
		}
	}
	switch content := src.(type) {
	case string:
		c.scanner.count(c.column, len(content))
	case []byte:
		c.scanner.count(c.column, len(content))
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

// takeScanner returns one that is to be released.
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
			s.targets = append(s.targets, &cell{field, &s.structs[owner], of.Schema.Type, s, of.hooks.onScan})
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

// count notes a value that is decoded. JSON then takes more room than text.
func (s *scanner) count(c *Column, bytes int) {
	if s == nil {
		return
	}
	if s.bytes += int64(bytes); c.form == formJSON {
		s.bytes += int64(bytes)
	}
}

// release puts the scanner back in its pool, holding nothing of a row.
func (s *scanner) release() {
	clear(s.structs)
	clear(s.stored)
	s.ctx, s.bytes, s.meets = nil, 0, false
	s.plan.scanners.Put(s)
}

// row returns what has been scanned into the targets, and is then ready for the next.
func (s *scanner) row() Row {
	defer clear(s.structs)
	for i, join := range s.plan.joins {
		if linked := s.structs[1+i]; linked.IsValid() {
			s.structs[1+join.parent].FieldByIndex(join.link.Index).Set(linked.Addr())
		}
	}
	row := Row{Entry: s.structs[0].Addr(), Meets: s.meets, position: Cursor{values: slices.Clone(s.keys)}}
	if len(s.stored) > 0 {
		row.Stored = make([]string, len(s.stored))
		for i, text := range s.stored {
			row.Stored[i], s.bytes = string(text), s.bytes+int64(len(text))
		}
	}
	for i, passed := range s.guards {
		if !passed.Bool {
			row.Denied |= 1 << i
		}
	}
	return row
}
