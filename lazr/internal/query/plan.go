package query

import (
	"context"
	"database/sql"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/uptrace/bun/schema"
)

// plan is the part of a table's SELECT that is the same for every caller.
type plan struct {
	columns string
	joins   []join
}

// join brings in a linked row. It joins a subquery whose columns are renamed, so
// that conditions may use bare column names, on the table and on its targets
// alike. Both databases flatten such a subquery.
type join struct {
	link   *Link
	parent int // the join that it hangs from, or -1 for the table itself
	fields []*schema.Field
	// The subquery's WHERE goes between before and after.
	before, after string
}

// Prepare compiles the table's statements.
func (t *Table) Prepare() {
	t.brief, t.whole = t.newPlan(false), t.newPlan(true)
}

func (t *Table) newPlan(wholeLinks bool) plan {
	var p plan
	var columns []string
	for _, field := range t.Schema.Fields {
		columns = append(columns, t.Column(field))
	}
	var add func(link *Link, parent int, foreignKey string)
	add = func(link *Link, parent int, foreignKey string) {
		number, target := len(p.joins), link.Target
		renamed := func(field *schema.Field) string { return fmt.Sprintf(`"link%d.%s"`, number, field.Name) }
		fields := target.linkFields(wholeLinks)
		var inner []string
		for _, field := range fields {
			inner = append(inner, target.Column(field)+" AS "+renamed(field))
			columns = append(columns, renamed(field))
		}
		var before builder
		before.write(" LEFT JOIN (SELECT ", strings.Join(inner, ", "))
		target.from(&before)
		after := fmt.Sprintf(") AS link%d ON %s = %s", number, renamed(target.Key), foreignKey)
		p.joins = append(p.joins, join{link, parent, fields, before.text.String(), after})
		for _, next := range target.Links {
			if next.InURL {
				add(next, number, renamed(next.Column))
			}
		}
	}
	for _, link := range t.Links {
		add(link, -1, t.Column(link.Column))
	}
	p.columns = strings.Join(columns, ", ")
	return p
}

// linkFields lists what to read of a linked row: all, or enough for its URL.
func (t *Table) linkFields(whole bool) []*schema.Field {
	return slices.DeleteFunc(slices.Clone(t.Schema.Fields), func(field *schema.Field) bool {
		leadsToURL := slices.ContainsFunc(t.Links, func(link *Link) bool { return link.InURL && link.Column == field })
		return !whole && field != t.Key && !slices.Contains(t.URLColumns, field) && !leadsToURL
	})
}

func (p *plan) writeJoins(ctx context.Context, b *builder) {
	for _, join := range p.joins {
		b.write(join.before)
		if !join.link.InURL { // or else the row that links to it would be hidden too
			b.where(join.link.Target.visibility(ctx))
		}
		b.write(join.after)
	}
}

// scanner fills entries from the columns of a plan, its derived fields, its
// guards and any ranks, in that order.
type scanner struct {
	table   *Table
	plan    *plan
	structs []reflect.Value // the entry, then each join's, which stays invalid if no row joined
	targets []any
	guards  []sql.NullBool
	ranks   []int64
}

// cell stores a column in a field of one of the scanner's structs.
type cell struct {
	field  *schema.Field
	owner  *reflect.Value
	ofType reflect.Type
}

func (c *cell) Scan(src any) error {
	if src == nil {
		return nil
	}
	if !c.owner.IsValid() {
		*c.owner = reflect.New(c.ofType).Elem()
	}
	return c.field.ScanValue(*c.owner, src)
}

func newScanner(table *Table, plan *plan, ranks int) *scanner {
	s := &scanner{
		table: table, plan: plan,
		structs: make([]reflect.Value, 1+len(plan.joins)),
		guards:  make([]sql.NullBool, len(table.Guards)),
		ranks:   make([]int64, ranks),
	}
	add := func(owner int, of *Table, fields ...*schema.Field) {
		for _, field := range fields {
			s.targets = append(s.targets, &cell{field, &s.structs[owner], of.Schema.Type})
		}
	}
	add(0, table, table.Schema.Fields...)
	for i, join := range plan.joins {
		add(1+i, join.link.Target, join.fields...)
	}
	for _, derived := range table.Derived {
		add(0, table, derived.Field)
	}
	for i := range s.guards {
		s.targets = append(s.targets, &s.guards[i])
	}
	for i := range s.ranks {
		s.targets = append(s.targets, &s.ranks[i])
	}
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
	for i, passed := range s.guards {
		if !passed.Bool {
			row.Denied |= 1 << i
		}
	}
	return row, nil
}
