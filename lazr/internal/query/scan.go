package query

import (
	"database/sql"
	"fmt"
	"reflect"
	"slices"

	"github.com/uptrace/bun/schema"
)

// scanner fills entries from the columns of a plan, its derived fields, its
// guards and any ranks, in that order.
type scanner struct {
	plan    *plan
	structs []reflect.Value // the entry, then each join's, which stays invalid if no row joined
	stored  []storedText
	guards  []sql.NullBool
	ranks   []int64
	targets []any
	fixed   int // how many of the targets come before the ranks
}

// cell stores a column in a field of one of the scanner's structs.
type cell struct {
	field  *schema.Field
	owner  *reflect.Value
	ofType reflect.Type
	plain  bool // whether it is the struct's own, and bun has no special way to scan it
}

func newCell(field *schema.Field, owner *reflect.Value, of *Table) *cell {
	t := field.StructField.Type
	plain := len(field.Index) == 1 && !reflect.PointerTo(t).Implements(reflect.TypeFor[sql.Scanner]()) && !field.Tag.HasOption("type") && !field.Tag.HasOption("msgpack")
	return &cell{field, owner, of.Schema.Type, plain}
}

// assign stores the commonest kinds of value more quickly than bun.
func (c *cell) assign(src any) bool {
	to := c.owner.Field(c.field.Index[0])
	switch src := src.(type) {
	case string:
		if to.Kind() == reflect.String {
			to.SetString(src)
			return true
		}
	case int64:
		if to.CanInt() {
			to.SetInt(src)
			return true
		} else if to.Kind() == reflect.Bool {
			to.SetBool(src != 0)
			return true
		}
	}
	return false
}

// storedText is a column that is not decoded. It is "" for NULL.
type storedText string

func (s *storedText) Scan(src any) error {
	switch src := src.(type) {
	case string:
		*s = storedText(src)
	case []byte:
		*s = storedText(src)
	case nil:
		*s = ""
	default:
		return fmt.Errorf("expected JSON, got a %T", src)
	}
	return nil
}

func (c *cell) Scan(src any) error {
	if src == nil {
		return nil
	}
	if !c.owner.IsValid() {
		*c.owner = reflect.New(c.ofType).Elem()
	}
	if c.plain && c.assign(src) {
		return nil
	}
	return c.field.ScanValue(*c.owner, src)
}

// takeScanner returns one that is to be put back in the plan's pool.
func (p *plan) takeScanner(ranks int) *scanner {
	s, pooled := p.scanners.Get().(*scanner)
	if !pooled {
		s = p.newScanner()
	}
	s.ranks, s.targets = make([]int64, ranks), s.targets[:s.fixed]
	for i := range s.ranks {
		s.targets = append(s.targets, &s.ranks[i])
	}
	return s
}

func (p *plan) newScanner() *scanner {
	s := &scanner{
		plan: p, structs: make([]reflect.Value, 1+len(p.joins)),
		stored: make([]storedText, len(p.undecoded)), guards: make([]sql.NullBool, len(p.table.Guards)),
	}
	add := func(owner int, of *Table, fields ...*schema.Field) {
		for _, field := range fields {
			s.targets = append(s.targets, newCell(field, &s.structs[owner], of))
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
		add(0, p.table, derived.Field)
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
	row := Row{Entry: s.structs[0].Addr(), ranks: slices.Clone(s.ranks)}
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
