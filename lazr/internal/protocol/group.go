package protocol

import (
	"context"
	"math/big"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/load"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// groupParameters are ws.group and then the measures.
var groupParameters = []string{"ws_group", "ws_sum", "ws_min", "ws_max", "ws_avg"}

// maxGrouped bounds the fields of each of those.
const maxGrouped = 10

// groups is what a result shows in place of a batch.
type groups struct {
	of       *model.EntryType
	all      []*entries.Group
	asked    map[string][]*model.FieldView // by parameter
	measured []*model.Field
}

func (t *task) asksForGroups() bool {
	return slices.ContainsFunc(groupParameters, func(parameter string) bool { return namesIn(t.query, parameter) != nil })
}

func (t *task) readGroups(ctx context.Context, listed entries.Listing) (result, error) {
	g := groups{of: listed.Of, asked: map[string][]*model.FieldView{}}
	var by []*model.Field
	var found entries.Faults
	for _, parameter := range groupParameters {
		fields, err := t.groupedFields(ctx, listed.Of, parameter)
		if err := noteFault(&found, asDocumented(parameter), err); err != nil {
			return result{}, err
		}
		g.asked[parameter] = fields
		for _, f := range fields {
			if parameter == "ws_group" {
				by = append(by, f.Field)
			} else if !slices.Contains(g.measured, f.Field) {
				g.measured = append(g.measured, f.Field)
			}
		}
	}
	if err := found.Err(); err != nil {
		return result{}, err
	}
	_, err := load.ShareOf(ctx).Take(ctx, entries.PageBytes, false)
	if err == nil {
		g.all, err = listed.Grouped(ctx, by, g.measured)
	}
	return result{shown: g}, err
}

// groupedFields takes the fields that a filter could name, if they suit the parameter.
func (t *task) groupedFields(ctx context.Context, of *model.EntryType, parameter string) (fields []*model.FieldView, err error) {
	use, suits := "filterable number", (*model.Field).IsNumber
	switch parameter {
	case "ws_group":
		use, suits = "filterable value or link", func(f *model.Field) bool { return f.Kind != describe.Batch }
	case "ws_min", "ws_max":
		use, suits = "filterable text, number, time or enum", func(f *model.Field) bool { return f.Kind.Ordered() || f.Kind == describe.Enum }
	}
	for _, name := range namesIn(t.query, parameter) {
		f, err := pickField(t.version.Entries[of.Number], name, use, func(f *model.Field) bool { return f.Filterable && suits(f) })
		if err != nil {
			return nil, err
		}
		if err := entries.RequireReadableInAll(ctx, f, "group"); err != nil {
			return nil, err
		}
		if !slices.Contains(fields, f) {
			fields = append(fields, f)
		}
	}
	if len(fields) > maxGrouped {
		return nil, faultf("Must name at most %d fields.", maxGrouped)
	}
	return fields, nil
}

func (g groups) encode(_ context.Context, e *encoder) (Reply, error) {
	buf := append(e.scratch(), `{"groups":[`...)
	for _, group := range g.all {
		buf = appendObject(append(buf, `{"by":`...), g.asked["ws_group"], func(buf []byte, i int, f *model.Field) []byte {
			if value := group.By[i]; f.Kind == describe.Link {
				return e.appendLinkValue(buf, f, value.Value, value.Hidden)
			}
			return f.Codec.Append(buf, group.By[i].Value)
		})
		buf = strconv.AppendInt(append(buf, `,"count":`...), group.Count, 10)
		for _, parameter := range groupParameters[1:] {
			if fields := g.asked[parameter]; fields != nil {
				buf = appendObject(append(buf, `,"`+strings.TrimPrefix(parameter, "ws_")+`":`...), fields, func(buf []byte, _ int, f *model.Field) []byte {
					return appendMeasure(buf, parameter, f, &group.Measures[slices.Index(g.measured, f)])
				})
			}
		}
		buf = append(buf, "},"...)
	}
	return Reply{Body: e.keep(closeList(buf, "]}"))}, nil
}

func appendObject(buf []byte, fields []*model.FieldView, value func(buf []byte, i int, f *model.Field) []byte) []byte {
	buf = append(buf, '{')
	for i, f := range fields {
		buf = append(value(append(buf, `"`+f.Name+`":`...), i, f.Field), ',')
	}
	return closeList(buf, "}")
}

// averagePlaces is where an average of decimals is rounded.
const averagePlaces = 20

func appendMeasure(buf []byte, parameter string, f *model.Field, m *entries.Measure) []byte {
	number := &m.Sum
	switch {
	case m.Count == 0 && parameter != "ws_sum":
		return append(buf, "null"...)
	case parameter == "ws_min":
		return f.Codec.Append(buf, m.Min)
	case parameter == "ws_max":
		return f.Codec.Append(buf, m.Max)
	case parameter == "ws_avg":
		number = new(big.Rat).Quo(number, big.NewRat(m.Count, 1))
	}
	places, isExact := number.FloatPrec()
	switch {
	case f.Kind == describe.Text && isExact:
		return codec.AppendString(buf, number.FloatString(places))
	case f.Kind == describe.Text:
		return codec.AppendString(buf, number.FloatString(averagePlaces))
	case f.Kind == describe.Integer && number.IsInt():
		return number.Num().Append(buf, 10)
	}
	nearest, _ := number.Float64()
	return codec.AppendFloat(buf, reflect.ValueOf(nearest))
}
