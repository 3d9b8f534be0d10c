package entries

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math/big"
	"net/http"
	"reflect"
	"slices"
	"strconv"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// MaxGroups is how many groups a list may fall into.
const MaxGroups = 1000

// Group is the entries that are shown alike in some fields.
type Group struct {
	By       []GroupValue
	Count    int64
	Measures []Measure
}

// GroupValue is what a group's entries have in one field. All links to hidden entries are one value.
type GroupValue struct {
	reflect.Value
	Hidden bool
}

// Measure sums up the values, other than null, that a group's entries have in one field.
type Measure struct {
	Count    int64
	Sum      big.Rat       // if they are numbers
	Min, Max reflect.Value // invalid if there are none
}

// grouping gathers groups. The database only counts the rows that are stored alike, and all else is
// done here, so that sums are exact and both databases and slices agree.
type grouping struct {
	by, measured []*model.Field
	groups       map[string]*Group
	bytes        int
}

// Grouped returns the groups in the order of their values.
func (l Listing) Grouped(ctx context.Context, by, measured []*model.Field) ([]*Group, error) {
	g := &grouping{by: by, measured: measured, groups: map[string]*Group{}}
	if len(by) == 0 {
		g.groups[""] = &Group{Measures: make([]Measure, len(measured))}
	}
	gather := g.gatherHeld
	if l.selection.Table != nil {
		gather = g.gatherStored
	}
	if err := gather(ctx, l); err != nil {
		return nil, err
	}
	groups := slices.Collect(maps.Values(g.groups))
	if err := g.loadLinks(ctx, groups); err != nil {
		return nil, err
	}
	slices.SortFunc(groups, g.compare)
	return groups, nil
}

func (g *grouping) gatherHeld(ctx context.Context, l Listing) error {
	for _, row := range l.held {
		err := g.add(row.Entry, 1, func(_ int, f *model.Field) (value GroupValue, err error) {
			value.Value, value.Hidden, err = LinkIn(ctx, f, row.Entry)
			return value, err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (g *grouping) gatherStored(ctx context.Context, l Listing) error {
	viewer := viewerOf(ctx)
	var columns []query.Derived
	visible := make([]query.Fragment, len(g.by))
	for i, f := range slices.Concat(g.by, g.measured) {
		if f.Link == nil {
			columns = append(columns, query.Derived{Column: cmp.Or(f.Column, f.Scanned), Value: f.Derived})
			continue
		}
		for _, c := range f.Link.Own {
			columns = append(columns, query.Derived{Column: c})
		}
		if target := f.Link.Target; !f.Link.InURL && (target.Restricted(viewer) || target.Deleted != nil) {
			visible[i] = f.Link.Exists(target.Visibility(viewer))
		}
	}
	l.selection.Viewer = viewer
	return l.selection.CountAlike(ctx, StoreOf(ctx).DB, columns, visible, func(entry reflect.Value, passed []bool, count int64) error {
		return g.add(entry, count, func(i int, f *model.Field) (GroupValue, error) {
			if !f.Link.IsSet(entry) || !passed[i] {
				return GroupValue{reflect.Zero(f.GoType), f.Link.IsSet(entry)}, nil
			}
			stub, err := f.Link.Stub(entry)
			return GroupValue{Value: stub}, err
		})
	})
}

// add counts some entries that are like one. It is told how to read the link that is the ith to group by.
func (g *grouping) add(entry reflect.Value, count int64, link func(i int, f *model.Field) (GroupValue, error)) (err error) {
	var key []byte
	by := make([]GroupValue, len(g.by))
	for i, f := range g.by {
		if f.Kind != describe.Link {
			by[i].Value = entry.Elem().FieldByIndex(f.Index)
			key = f.Codec.Append(key, by[i].Value)
		} else if by[i], err = link(i, f); err != nil {
			return err
		} else if key = strconv.AppendBool(key, by[i].Hidden); !by[i].IsNil() {
			key = codec.AppendString(key, f.Target.IdentityOf(by[i].Value))
		}
		key = append(key, ',')
	}
	group := g.groups[string(key)]
	if group == nil {
		group = &Group{By: by, Measures: make([]Measure, len(g.measured))}
		g.groups[string(key)], g.bytes = group, g.bytes+len(key)
	}
	group.Count += count
	for i, f := range g.measured {
		g.bytes += group.Measures[i].add(f, entry.Elem().FieldByIndex(f.Index), count)
	}
	if len(g.groups) > MaxGroups || g.bytes > PageBytes {
		return &core.Error{Status: http.StatusBadRequest, Code: "too_many_groups", Faults: []core.Fault{{
			Name: "ws.group", Reason: fmt.Sprintf("There are over %d groups, or %d bytes of them. Add a filter, or group by less.", MaxGroups, PageBytes),
		}}}
	}
	return nil
}

// add returns by how many bytes the text that the measure holds has grown.
func (m *Measure) add(f *model.Field, value reflect.Value, count int64) (grown int) {
	plain := codec.Plain(value)
	if !plain.IsValid() {
		return 0
	}
	if m.Count += count; f.IsNumber() {
		if exact := codec.Exact(plain); exact != nil {
			m.Sum.Add(&m.Sum, exact.Mul(exact, big.NewRat(count, 1)))
		}
	}
	for sign, bound := range map[int]*reflect.Value{-1: &m.Min, 1: &m.Max} {
		if !bound.IsValid() || f.Compare(value, *bound)*sign > 0 {
			grown += lengthOf(value) - lengthOf(*bound)
			*bound = reflect.New(f.GoType).Elem() // so that the rest of its entry is not kept
			bound.Set(value)
		}
	}
	return grown
}

func lengthOf(value reflect.Value) int {
	if plain := codec.Plain(value); plain.Kind() == reflect.String {
		return plain.Len()
	}
	return 0
}

// loadLinks reads enough of each linked entry for its URL.
func (g *grouping) loadLinks(ctx context.Context, groups []*Group) error {
	for i, f := range g.by {
		if f.Link == nil {
			continue
		}
		var stubs []reflect.Value
		for _, group := range groups {
			if !group.By[i].IsNil() {
				stubs = append(stubs, group.By[i].Value)
			}
		}
		rows, err := VisibleAmongBy(ctx, f.Target, stubs, func(l Listing) ([]query.Row, error) { return l.ForSending().Rows(ctx, 0) })
		if err != nil {
			return err
		}
		loaded := map[string]reflect.Value{}
		for _, row := range rows {
			loaded[f.Target.IdentityOf(row.Entry)] = row.Entry
		}
		for _, group := range groups {
			if value := &group.By[i]; !value.IsNil() {
				if value.Value = loaded[f.Target.IdentityOf(value.Value)]; !value.IsValid() { // it has gone meanwhile
					*value = GroupValue{reflect.Zero(f.GoType), true}
				}
			}
		}
	}
	return nil
}

// compare puts links in the order of their paths, after null and before what is hidden.
func (g *grouping) compare(a, b *Group) (order int) {
	for i, f := range g.by {
		place := func(value GroupValue) string {
			switch {
			case value.Hidden:
				return "\xff"
			case value.IsNil():
				return ""
			}
			return string(f.Target.AppendPath(nil, value.Value))
		}
		if f.Kind == describe.Link {
			order = cmp.Or(order, cmp.Compare(place(a.By[i]), place(b.By[i])))
		} else {
			order = cmp.Or(order, f.Compare(a.By[i].Value, b.By[i].Value))
		}
	}
	return order
}
