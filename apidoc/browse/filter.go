package browse

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

const filterPrefix = "ws.filter."

// filterPanel has a control for each filterable field, or two for a range. Any other filter of the API's is kept as it is.
func (v *visit) filterPanel(of *describe.Entry, holder *resource) panel {
	p := panel{Name: "Filter", Kept: v.query.fromStart()}
	add := func(to []control, f *describe.Field, suffix, label string) []control {
		name := filterPrefix + f.Name + suffix
		c := v.queryControl(name, label, f.Type, v.query[name])
		if c.Widget == picker {
			c.Source = v.choicesAmongListed(f)
			if collection := v.collectionOf(f.Type.Of); collection != nil {
				c.Source = v.choicesIn(collection.Name)
			}
		}
		if len(v.query[name]) > 1 && !c.Multiple {
			return to
		}
		if c.Widget == dropdown && f.Type.Nullable && !slices.ContainsFunc(c.Options, func(o option) bool { return o.Value == "null" }) {
			c.Options = append(c.Options, option{Value: "null", Text: "None"})
		}
		p.Kept, p.Count = p.Kept.without(name), p.Count+min(1, len(v.query[name]))
		return append(to, c)
	}
	addRange := func(f *describe.Field, least, most string) {
		if ends := add(add(nil, f, ".gte", least), f, ".lte", most); ends != nil {
			p.Controls = append(p.Controls, control{Label: heading(f.Name), Ends: ends})
		}
	}
	for _, f := range of.Fields {
		switch {
		case !f.Filterable, holder != nil && v.isOnlyLinkTo(of, f, holder.of):
		case f.Type.Kind == describe.DateTime, f.Type.Kind == describe.Date:
			addRange(f, "From", "To")
		case isNumeric(f.Type):
			addRange(f, "At least", "At most")
		default:
			p.Controls = add(p.Controls, f, "", heading(f.Name))
		}
	}
	return p
}

var comparisons = map[string]string{"in": "is", "gt": ">", "gte": "≥", "lt": "<", "lte": "≤"}

// activeFilters says in words what narrows the list.
func (v *visit) activeFilters(of *describe.Entry) (active []link) {
	for _, name := range slices.Sorted(maps.Keys(v.query)) {
		var text string
		if path, isFilter := strings.CutPrefix(name, filterPrefix); isFilter {
			text = v.filterInWords(of, path, v.query[name])
		} else if name == "ws.search" {
			text = "Contains " + v.query.get(name)
		} else {
			continue
		}
		active = append(active, link{Text: shortened(text, 120), Href: v.here(v.query.fromStart().without(name))})
	}
	return active
}

func (v *visit) filterInWords(of *describe.Entry, path string, values []string) string {
	path, negated := strings.CutSuffix(path, ".not")
	verb := "is"
	if at := strings.LastIndex(path, "."); at >= 0 && comparisons[path[at+1:]] != "" {
		path, verb = path[:at], comparisons[path[at+1:]]
	}
	if negated {
		verb = strings.Replace("is not "+verb, " is", "", 1)
	}
	t, texts := &describe.Type{Kind: describe.Text}, []string{}
	if f := fieldNamed(of, path); f != nil {
		t = f.Type
	}
	for _, value := range values[:min(len(values), mostNamedValues)] {
		texts = append(texts, v.argumentInWords(value, t))
	}
	if len(values) > mostNamedValues {
		texts = append(texts, "…")
	}
	return heading(path) + " " + verb + " " + strings.Join(texts, " or ")
}

// mostNamedValues bounds the links of one parameter whose names are read.
const mostNamedValues = 10

// argumentInWords is for a value that is spelt as a query has it.
func (v *visit) argumentInWords(value string, t *describe.Type) string {
	switch {
	case value == "null":
		return "none"
	case value == `""`:
		return "blank"
	case t.Kind == describe.Boolean:
		return cmp.Or(map[string]string{"true": "yes", "false": "no"}[value], value)
	case t.Kind == describe.Link, t.Kind == describe.Batch:
		if path, _ := v.pathOf(value); v.isEntry(strings.TrimPrefix(path, "/")) {
			return v.nameAt(strings.TrimPrefix(path, "/"), t.Of)
		}
	}
	return cmp.Or(textOf(json.RawMessage(value)), value)
}
