package apidoc

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// diagram is a picture of how the entry types link. Arrows run from left to right.
type diagram struct {
	Width, Height int
	Boxes         []*box
	Arrows        []*arrow
}

type box struct {
	Name       string
	X, Y, W, H int

	column int
	weight float64 // its place in its column
}

// MidX and MidY are the box's centre.
func (b *box) MidX() int { return b.X + b.W/2 }
func (b *box) MidY() int { return b.Y + b.H/2 }

// arrow stands for every way in which two types are joined.
type arrow struct {
	Kind           string // link, collection or subtype
	Path           string
	Label, Title   string
	LabelX, LabelY int

	from, to  *box
	waypoints []*box // keep a place in each column that it crosses
}

const (
	boxHeight = 34
	rowHeight = 70
	columnGap = 150
	charWidth = 8
)

func drawDiagram(version *describe.Version) diagram {
	var d diagram
	for _, entry := range version.Entries {
		d.Boxes = append(d.Boxes, &box{Name: entry.Name, H: boxHeight})
	}
	// Links come first, so that a collection which is only the other end of one adds no arrow.
	for _, kind := range []describe.Kind{describe.Link, describe.Batch} {
		for _, entry := range version.Entries {
			if entry.Base != "" && kind == describe.Link {
				d.join("subtype", entry.Name, entry.Base, "is a", entry.Name+" is a kind of "+entry.Base)
			}
			fields, _ := ownMembers(version, entry)
			for _, field := range fields {
				if field.Type.Kind == kind {
					d.join(map[describe.Kind]string{describe.Link: "link", describe.Batch: "collection"}[kind], entry.Name, field.Type.Of, field.Name, entry.Name+"."+field.Name)
				}
			}
		}
	}
	d.layOut()
	return d
}

func (d *diagram) box(name string) *box {
	return d.Boxes[slices.IndexFunc(d.Boxes, func(b *box) bool { return b.Name == name })]
}

// join adds an arrow, unless the types have one or it would close a cycle.
func (d *diagram) join(kind, fromName, toName, label, title string) {
	from, to := d.box(fromName), d.box(toName)
	for _, a := range d.Arrows {
		if a.from == from && a.to == to || a.from == to && a.to == from {
			if a.Title += "\n" + title; a.Kind == kind && a.from == from && !strings.HasSuffix(a.Label, "…") {
				a.Label += ", …"
			}
			return
		}
	}
	if !d.leads(to, from) {
		d.Arrows = append(d.Arrows, &arrow{Kind: kind, Label: label, Title: title, from: from, to: to})
	}
}

func (d *diagram) leads(from, to *box) bool {
	return from == to || slices.ContainsFunc(d.Arrows, func(a *arrow) bool { return a.from == from && d.leads(a.to, to) })
}

// columns puts each box one column to the left of all that it points at.
func (d *diagram) columns() [][]*box {
	for range d.Boxes {
		for _, a := range d.Arrows {
			a.from.column = max(a.from.column, a.to.column+1)
		}
	}
	columns := make([][]*box, len(d.Boxes))
	for _, b := range d.Boxes {
		columns[b.column] = append(columns[b.column], b)
	}
	for _, a := range d.Arrows {
		for column := a.from.column - 1; column > a.to.column; column-- {
			a.waypoints = append(a.waypoints, &box{column: column})
			columns[column] = append(columns[column], a.waypoints[len(a.waypoints)-1])
		}
	}
	columns = slices.DeleteFunc(columns, func(column []*box) bool { return column == nil })
	slices.Reverse(columns)
	return columns
}

func (a *arrow) stops() []*box { return slices.Concat([]*box{a.from}, a.waypoints, []*box{a.to}) }

// untangle moves each box towards its neighbours, again and again.
func (d *diagram) untangle(columns [][]*box) {
	neighbours := map[*box][]*box{}
	for _, a := range d.Arrows {
		for stops := a.stops(); len(stops) > 1; stops = stops[1:] {
			neighbours[stops[0]], neighbours[stops[1]] = append(neighbours[stops[0]], stops[1]), append(neighbours[stops[1]], stops[0])
		}
	}
	for pass := range 12 {
		for _, column := range columns {
			for _, b := range column {
				if pass > 0 && neighbours[b] != nil {
					b.weight = 0
					for _, other := range neighbours[b] {
						b.weight += other.weight / float64(len(neighbours[b]))
					}
				}
			}
			slices.SortStableFunc(column, func(a, b *box) int { return cmp.Compare(a.weight, b.weight) })
			for i, b := range column {
				b.weight = (float64(i) + 0.5) / float64(len(column))
			}
		}
	}
}

func (d *diagram) layOut() {
	columns := d.columns()
	d.untangle(columns)
	for _, column := range columns {
		d.Height = max(d.Height, len(column)*rowHeight)
	}
	x := 2
	for _, column := range columns {
		width := 0
		for _, b := range column {
			width = max(width, len(b.Name)*charWidth+28)
		}
		for _, b := range column {
			b.X, b.Y, b.W = x, int(b.weight*float64(d.Height))-b.H/2, width
		}
		d.Width, x = x+width+2, x+width+columnGap
	}
	for _, a := range d.Arrows {
		a.trace()
	}
}

func (a *arrow) trace() {
	stops := a.stops()
	// A third of the way along, since arrows cross in the middle.
	a.LabelX, a.LabelY = a.from.X+a.from.W+columnGap*2/5, a.from.MidY()+(stops[1].MidY()-a.from.MidY())*3/10-7
	a.Path = fmt.Sprintf("M%d %d", a.from.X+a.from.W, a.from.MidY())
	for i, next := range stops[1:] {
		middle := next.X - columnGap/2
		a.Path += fmt.Sprintf("C%d %d %d %d %d %d", middle, stops[i].MidY(), middle, next.MidY(), next.X, next.MidY())
		if next != a.to {
			a.Path += fmt.Sprintf("h%d", next.W)
		}
	}
}
