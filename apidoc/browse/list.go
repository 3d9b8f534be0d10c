package browse

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

const (
	rowsPerPage    = "50"
	defaultColumns = 6
)

// listView is a collection, or an operation's batch, with the means to narrow it.
type listView struct {
	Action string // of its forms
	Search *panel
	Panels []panel
	Active []link   // each leads to the list without one filter
	Fault  *refusal // of the query

	Chart              *chart
	Table              table
	First, Last, Total int
	Prev, Next         string
	Empty              string
}

// panel is a form that changes part of the page's query, and keeps the rest.
type panel struct {
	Name     string
	Count    int // of what is set in it
	Controls []control
	Kept     query
}

func (v *visit) collectionPage(on *resource) (page, error) {
	p := page{Title: on.name, Doc: on.doc, Trail: v.trail(on), About: on.listed.Name}
	if on.holder != nil {
		p.Actions = v.collectionActions(on.holder, on.field)
	} else {
		p.Actions, p.About = v.operationLinks(on, on.operations), on.path
	}
	return p, v.addList(&p, on.listed, on.holder, v.query)
}

// addList shows the list that the page's address names. Asked is the page's query as the API is to get it.
func (v *visit) addList(p *page, of *describe.Entry, holder *resource, asked query) error {
	v.follow(p, of)
	fields := v.chosenColumns(of, holder)
	l := &listView{Action: v.here(nil), Active: v.activeFilters(of), Empty: "There is nothing here yet."}
	if of.Searchable && v.op == "" { // an operation has arguments of its own for that
		l.Search = &panel{Name: v.query.get("ws.search"), Kept: v.query.fromStart().without("ws.search")}
	}
	for _, offered := range []panel{v.filterPanel(of, holder), v.chartPanel(of), v.columnPanel(of, fields)} {
		if len(offered.Controls) > 0 {
			l.Panels = append(l.Panels, offered)
		}
	}
	if words := asked.get("ws.search"); words != "" {
		asked = asked.with("ws.search", asArgument(words))
	}
	if len(l.Active) > 0 || v.op != "" {
		l.Empty = "Nothing matches."
	} else if v.User == "" {
		l.Empty = "There is nothing here for those who are not signed in."
	}
	p.List, asked = l, asked.without(formParameter, "ws.fields")
	err := v.fillTable(l, of, fields, asked.without(chartParameters...))
	if err == nil && v.query["ws.group"] != nil {
		l.Chart, err = v.readChart(of, asked.fromStart().without("ws.order", "ws.size"))
	}
	// A query that the API refuses can be mended on the page.
	if refused, ok := errors.AsType[*refusal](err); ok && (len(v.query) > 0 || v.op != "") && refused.Status < http.StatusNotFound {
		l.Fault, err = refused, nil
	}
	return err
}

func (v *visit) fillTable(l *listView, of *describe.Entry, fields []*describe.Field, asked query) error {
	t, b, err := v.readTable(v.asked(), asked.with("ws.size", cmp.Or(asked.get("ws.size"), rowsPerPage)), of, fields)
	if err != nil {
		return err
	}
	v.offerSorting(t, append([]*describe.Field{leadField(of)}, fields...))
	if t.Label = "Entries"; b.Start > 0 {
		l.Empty = "This page is past the end of the list."
	}
	l.Table, l.First, l.Last, l.Prev, l.Next = t, b.Start+1, b.Start+len(b.Entries), v.pageLink(b.Prev), v.pageLink(b.Next)
	if b.Total != nil {
		l.Total = *b.Total
	} else {
		l.Total, err = v.count(v.asked(), asked.fromStart())
	}
	return err
}

// pageLink moves this page to where a batch's link leads.
func (v *visit) pageLink(batchLink string) string {
	_, encoded, linked := strings.Cut(batchLink, "?")
	if !linked {
		return ""
	}
	position, _, _ := parseQuery(encoded) // the API wrote it
	if position.get("ws.start") == "0" {
		return v.here(v.query.fromStart())
	}
	return v.here(v.query.with("ws.start", position["ws.start"]...).with("memo", position["memo"]...))
}

// chosenColumns are those of ws.fields, or else sensible ones with whatever the list is sorted by.
func (v *visit) chosenColumns(of *describe.Entry, holder *resource) []*describe.Field {
	names := v.query.names("ws.fields")
	if len(names) == 0 {
		for _, f := range v.sensibleColumns(of, holder, defaultColumns) {
			names = append(names, f.Name)
		}
		for _, name := range v.query.names("ws.order") {
			names = append(names, strings.TrimPrefix(name, "-"))
		}
	}
	return slices.DeleteFunc(slices.Clone(of.Fields), func(f *describe.Field) bool {
		return !slices.Contains(names, f.Name) || !fitsCell(f) || f == leadField(of)
	})
}

func (v *visit) columnPanel(of *describe.Entry, shown []*describe.Field) panel {
	boxes := control{Name: "ws.fields", ID: "columns", Label: "Columns to show", Widget: checkboxes}
	for _, f := range of.Fields {
		if fitsCell(f) && f != leadField(of) {
			boxes.Options = append(boxes.Options, option{Value: f.Name, Text: heading(f.Name), Chosen: slices.Contains(shown, f)})
		}
	}
	if len(boxes.Options) < 2 {
		return panel{}
	}
	return panel{Name: "Columns", Controls: []control{boxes}, Kept: v.query.without("ws.fields")}
}
