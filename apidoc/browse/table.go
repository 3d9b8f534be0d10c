package browse

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// table is entries, a row to each. The first cell of a row leads to its entry.
type table struct {
	Label   string
	Columns []column
	Rows    [][]cell
}

type column struct {
	Label     string
	IsNumeric bool
	Href      string // that sorts by it, if it can be sorted
	Sorted    string // as aria-sort has it
}

type cell struct {
	value
	Column column
}

// fitsCell reports whether a field can be a column.
func fitsCell(f *describe.Field) bool {
	return isSimple(f.Type) || f.Type.Kind == describe.List && isSimple(f.Type.Elem)
}

// leadField is the field that a row starts with: the entry's name, or else the text that people write
// in it, or else its first text. It is nil for an entry that goes by a number, as a revision does.
func leadField(of *describe.Entry) *describe.Field {
	if names := nameFields(of); names != nil {
		return names[0]
	}
	var first *describe.Field
	isNumbered := false
	for _, f := range of.Fields {
		switch {
		case f.Type.Kind == describe.Text && f.Writable:
			return f
		case f.Name == "id":
		case f.Type.Kind == describe.Text, f.Type.Kind == describe.Enum:
			first = cmp.Or(first, f)
		case f.Type.Kind == describe.Integer && strings.HasSuffix(of.Path, "{"+f.Name+"}"):
			isNumbered = true
		}
	}
	if isNumbered {
		return nil
	}
	return first
}

// worth guesses how much a column tells. What a developer lets people sort or filter by matters to them.
func worth(f *describe.Field) int {
	points := map[describe.Kind]int{describe.Enum: 6, describe.Link: 3, describe.DateTime: 3, describe.Date: 3, describe.Integer: 3, describe.Number: 3, describe.Text: 2}[f.Type.Kind] + 1
	for _, counts := range []bool{f.Sortable, f.Filterable, f.Searchable} {
		if counts {
			points++
		}
	}
	if f.Type.Nullable || f.VisibleTo != "" {
		points--
	}
	if isProse(f.Name, f.Type) || f.Type.Limits.Format == describe.UUIDFormat || f.Name == "id" && !f.Sortable {
		return 0
	}
	return points
}

// sensibleColumns chooses at most some fields to follow the lead, in the order declared. In an entry's
// own collection, a link back to that entry is not among them.
func (v *visit) sensibleColumns(of *describe.Entry, holder *resource, most int) []*describe.Field {
	lead := leadField(of)
	candidates := slices.DeleteFunc(slices.Clone(of.Fields), func(f *describe.Field) bool {
		return f == lead || !fitsCell(f) || worth(f) == 0 || holder != nil && v.isOnlyLinkTo(of, f, holder.of)
	})
	best := slices.SortedStableFunc(slices.Values(candidates), func(a, b *describe.Field) int { return cmp.Compare(worth(b), worth(a)) })
	times := 0
	best = slices.DeleteFunc(best, func(f *describe.Field) bool { // times are wide, so others come before a second one
		if f.Type.Kind == describe.DateTime {
			times++
		}
		return f.Type.Kind == describe.DateTime && times > 1 && len(candidates) > most
	})
	best = best[:min(most, len(best))]
	return slices.DeleteFunc(candidates, func(f *describe.Field) bool { return !slices.Contains(best, f) })
}

func (v *visit) isOnlyLinkTo(of *describe.Entry, f *describe.Field, target *describe.Entry) bool {
	leadsThere := func(f *describe.Field) bool {
		return f.Type.Kind == describe.Link && v.baseName(f.Type.Of) == v.baseName(target.Name)
	}
	return leadsThere(f) && !slices.ContainsFunc(of.Fields, func(other *describe.Field) bool { return other != f && leadsThere(other) })
}

// readTable reads a page of a list, with no more of each entry than its row shows.
func (v *visit) readTable(path string, q query, of *describe.Entry, fields []*describe.Field) (table, batch, error) {
	lead, wanted := leadField(of), slices.Concat(nameFields(of), fields)
	t := table{Columns: []column{{Label: heading(of.Name)}}}
	if lead != nil {
		t.Columns[0].Label, wanted = heading(lead.Name), append(wanted, lead)
	}
	for _, f := range fields {
		t.Columns = append(t.Columns, column{Label: heading(f.Name), IsNumeric: isNumeric(f.Type)})
	}
	b, err := get[batch](v, path, q.with("ws.fields", v.fieldsToAsk(wanted)...))
	for _, r := range b.Entries {
		first := v.linkTo(r)
		if lead != nil && nameFields(of) == nil {
			if shown := v.valueOf(r, lead); shown.Look != absent && shown.Look != withheld && strings.TrimSpace(shown.Text) != "" {
				first.Text = shortened(shown.Text, 400)
			}
		}
		row := []cell{{first, t.Columns[0]}}
		for i, f := range fields {
			row = append(row, cell{v.valueOf(r, f).brief(), t.Columns[i+1]})
		}
		t.Rows = append(t.Rows, row)
	}
	return t, b, err
}

// offerSorting makes a link of each heading whose field can be sorted.
func (v *visit) offerSorting(t table, fields []*describe.Field) {
	order := append(v.query.names("ws.order"), "")[0]
	for i, f := range fields {
		if f == nil || !f.Sortable {
			continue
		}
		next := f.Name
		switch order {
		case f.Name:
			t.Columns[i].Sorted, next = "ascending", "-"+f.Name
		case "-" + f.Name:
			t.Columns[i].Sorted = "descending"
		}
		t.Columns[i].Href = v.here(v.query.fromStart().with("ws.order", next))
	}
}
