package query

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/load"
	"github.com/gantry-ws/gantry/lazr/internal/recall"
)

// plan is the part of a table's SELECT that is the same for every caller.
type plan struct {
	table             *Table
	fields, undecoded []*Column // its own
	selected          []string  // the fields, the undecoded, then those of the joins
	columns           string    // the same, joined
	joins             []join
	hooked            bool // whether any of its types has a hook on scanning
	scanners          sync.Pool
}

// join brings in a linked row. It joins a subquery whose columns are renamed, so
// that conditions may use bare column names, on the table and on its targets
// alike. Both databases flatten such a subquery.
type join struct {
	link   *Link
	parent int // the join that it hangs from, or -1 for the table itself
	fields []*Column
	// The subquery's WHERE goes between before and after.
	before, after string
}

// Prepare compiles the table's statements.
func (t *Table) Prepare() {
	t.brief, t.whole = t.newPlan(false), t.newPlan(true)
	t.large, _ = lru.New[recall.Key, time.Time](mostLarge) // fails only for a size below 1
	if t.whole.hooked {                                    // a hook may look at any column
		t.brief = t.whole
	}
}

func (t *Table) newPlan(whole bool) *plan {
	p := &plan{table: t, fields: t.Columns, hooked: t.hooks.onScan}
	if !whole {
		p.undecoded = t.Undecoded
		p.fields = slices.DeleteFunc(slices.Clone(p.fields), func(field *Column) bool {
			return slices.Contains(t.Undecoded, field) || slices.Contains(t.Unsent, field)
		})
	}
	var columns []string
	for _, field := range slices.Concat(p.fields, p.undecoded) {
		column := t.Qualified(field)
		if field.spelling != nil {
			column = "+" + column // hides its type from the driver, which would try one layout after another
		}
		columns = append(columns, column)
	}
	var add func(link *Link, parent int, nameOf func(*Column) string)
	add = func(link *Link, parent int, nameOf func(*Column) string) {
		number, target := len(p.joins), link.Target
		renamed := func(field *Column) string { return fmt.Sprintf(`"link%d.%s"`, number, field.Name) }
		fields := target.linkFields(whole)
		p.hooked = p.hooked || target.hooks.onScan
		var inner []string
		for _, field := range fields {
			inner = append(inner, target.Qualified(field)+" AS "+renamed(field))
			columns = append(columns, renamed(field))
		}
		var before builder
		before.write(" LEFT JOIN (SELECT ", strings.Join(inner, ", "))
		target.from(&before)
		var pairs []string
		for i, own := range link.Own {
			pairs = append(pairs, renamed(link.Theirs[i])+" = "+nameOf(own))
		}
		after := fmt.Sprintf(") AS link%d ON %s", number, strings.Join(pairs, " AND "))
		p.joins = append(p.joins, join{link, parent, fields, before.text.String(), after})
		for _, next := range target.Links {
			if next.InURL {
				add(next, number, renamed)
			}
		}
	}
	for _, link := range t.Links {
		add(link, -1, t.Qualified)
	}
	p.selected, p.columns = columns, strings.Join(columns, ", ")
	return p
}

// columnsSparing lists the columns, with null for the large values of some.
func (p *plan) columnsSparing(spared []*Column) string {
	if len(spared) == 0 || p == p.table.whole {
		return p.columns
	}
	selected := slices.Clone(p.selected)
	for i, c := range slices.Concat(p.fields, p.undecoded) {
		if !slices.Contains(spared, c) || c.form != formOther && c.form != formJSON || c.IsPK || slices.Contains(p.table.URLColumns, c) {
			continue
		}
		measured := selected[i]
		if !p.table.SQLite {
			measured = "CAST(" + measured + " AS TEXT)"
		}
		selected[i] = fmt.Sprintf("CASE WHEN octet_length(%s) <= %d THEN %s END", measured, load.Small, selected[i])
	}
	return strings.Join(selected, ", ")
}

// linkFields lists what to read of a linked row: all, or enough for its URL.
func (t *Table) linkFields(whole bool) []*Column {
	return slices.DeleteFunc(slices.Clone(t.Columns), func(field *Column) bool {
		leadsToURL := slices.ContainsFunc(t.Links, func(link *Link) bool { return link.InURL && slices.Contains(link.Own, field) })
		return !whole && !field.IsPK && !slices.Contains(t.URLColumns, field) && !leadsToURL
	})
}

func (p *plan) writeJoins(viewer core.Caller, b *builder) {
	for _, join := range p.joins {
		b.write(join.before)
		if !join.link.InURL { // or else the row that links to it would be hidden too
			b.where(join.link.Target.visibility(viewer))
		}
		b.write(join.after)
	}
}
