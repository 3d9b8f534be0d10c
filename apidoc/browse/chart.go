package browse

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

var chartParameters = []string{"ws.group", "ws.sum", "ws.avg", "ws.min", "ws.max"}

// mostBars keeps a chart readable. The largest groups are the ones shown.
const mostBars = 24

// chart is a bar for each group of a list.
type chart struct {
	Title   string
	Bars    []bar
	LeftOut int
	Close   string
}

type bar struct {
	link           // to the group's entries, unless their value is hidden
	Figure, Length string
}

// group is one of the API's groups.
type group struct {
	By    record `json:"by"`
	Count int    `json:"count"`
	Sum   record `json:"sum"`
	Avg   record `json:"avg"`
	Min   record `json:"min"`
	Max   record `json:"max"`

	figure string
	size   float64
}

func (v *visit) chartPanel(of *describe.Entry) panel {
	by := append(v.query.names("ws.group"), "", "")
	menu := func(id, name, label, blank, chosen string, fits func(*describe.Type) bool) control {
		c := control{ID: id, Name: name, Label: label, Widget: dropdown, Options: []option{{Text: blank}}}
		for _, f := range of.Fields {
			if f.Filterable && fits(f.Type) {
				c.Options = append(c.Options, option{Value: f.Name, Text: heading(f.Name), Chosen: f.Name == chosen})
			}
		}
		return c
	}
	p := panel{Name: "Chart", Kept: v.query.without(chartParameters...), Controls: []control{
		menu("chart-by", "ws.group", "Group by", "No chart", by[0], isSimple),
		menu("chart-then", "ws.group", "Then by", "Nothing", by[1], isSimple),
		menu("chart-sum", "ws.sum", "Add up", "The number of entries", v.query.get("ws.sum"), isNumeric),
	}}
	p.Controls = slices.DeleteFunc(p.Controls, func(c control) bool { return len(c.Options) == 1 || c.ID == "chart-then" && len(c.Options) == 2 })
	return p
}

func (v *visit) readGroups(path string, q query) ([]group, error) {
	answer, err := get[struct {
		Groups []group `json:"groups"`
	}](v, path, q)
	return answer.Groups, err
}

func (v *visit) readChart(of *describe.Entry, asked query) (*chart, error) {
	groups, err := v.readGroups(v.asked(), asked)
	if err != nil {
		return nil, err
	}
	c := &chart{Title: "Count", Close: v.here(v.query.without(chartParameters...)), LeftOut: max(0, len(groups)-mostBars)}
	var longest float64
	for i := range groups {
		c.Title = groups[i].measure()
		longest = max(longest, math.Abs(groups[i].size))
	}
	var by []*describe.Field
	var names []string
	for _, name := range asked.names("ws.group") {
		if f := fieldNamed(of, name); f != nil && !slices.Contains(by, f) {
			by, names = append(by, f), append(names, words(f.Name))
		}
	}
	c.Title += " by " + strings.Join(names, " and ")
	if c.LeftOut > 0 || len(by) > 0 && by[0].Type.Kind == describe.Link { // whose order means nothing to a reader
		slices.SortStableFunc(groups, func(a, b group) int { return cmp.Compare(b.size, a.size) })
	}
	for _, g := range groups[:len(groups)-c.LeftOut] {
		length := 100 * math.Abs(g.size) / cmp.Or(longest, 1)
		c.Bars = append(c.Bars, bar{v.groupLink(g, by), g.figure, strconv.FormatFloat(length, 'f', 1, 64) + "%"})
	}
	return c, nil
}

// measure sets what a group's bar shows: the first measure that it has, or else its count. It returns that one's name.
func (g *group) measure() string {
	g.figure, g.size = counted(g.Count), float64(g.Count)
	for i, measures := range []record{g.Sum, g.Avg, g.Min, g.Max} {
		if len(measures) == 0 {
			continue
		}
		var name string
		for key := range measures {
			name = min(cmp.Or(name, key), key)
		}
		g.figure = cmp.Or(measures.text(name), string(measures[name]))
		g.size, _ = strconv.ParseFloat(g.figure, 64) // what is no number has no bar
		if math.IsNaN(g.size) || math.IsInf(g.size, 0) {
			g.size = 0
		}
		return []string{"Total ", "Average ", "Least ", "Greatest "}[i] + words(name)
	}
	return "Count"
}

// groupLink names a group, and leads to the list filtered to it.
func (v *visit) groupLink(g group, by []*describe.Field) link {
	var texts []string
	narrowed, isHidden := v.query.fromStart(), false
	for _, f := range by {
		raw := g.By[f.Name]
		shown, argument := v.show(raw, f.Name, f.Type), v.argumentFor(raw)
		switch {
		case shown.Look == withheld:
			isHidden = true
		case shown.Look == absent:
			shown.Text = "None"
		case f.Type.Kind == describe.Link:
			shown.Text = v.nameAt(strings.TrimPrefix(argument, "/"), f.Type.Of)
		}
		texts, narrowed = append(texts, shortened(shown.Text, 80)), narrowed.with(filterPrefix+f.Name, argument)
	}
	if isHidden {
		return link{Text: strings.Join(texts, " · ")}
	}
	return link{Text: strings.Join(texts, " · "), Href: v.here(narrowed)}
}

// argumentFor spells a JSON value as a query has it.
func (v *visit) argumentFor(raw json.RawMessage) string {
	if len(raw) == 0 || raw[0] != '"' {
		return string(raw)
	}
	if path, ours := v.pathOf(textOf(raw)); ours {
		return "/" + path
	}
	return asArgument(textOf(raw))
}
