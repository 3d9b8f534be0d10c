package protocol

import (
	"context"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// signs are the tests that can follow a filter's field, by name.
var signs = map[string]string{"in": "=", "lt": "<", "lte": "<=", "gt": ">", "gte": ">="}

const maxFilters = 20

// filterAndSort applies the query's filters, order and search, and reports the faults of all.
func (d *decoder) filterAndSort(ctx context.Context, l entries.Listing) (entries.Listing, error) {
	l, badFilter := d.filtered(ctx, l)
	l, badOrder := d.ordered(ctx, l)
	l, badSearch := d.searched(ctx, l)
	return l, errors.Join(badFilter, badOrder, badSearch)
}

// filtered applies each ws.filter.FIELD and ws.filter.FIELD.TEST.
func (d *decoder) filtered(ctx context.Context, l entries.Listing) (entries.Listing, error) {
	var names []string
	for _, param := range d.query {
		if strings.HasPrefix(param.Name, "ws_filter") && !slices.Contains(names, param.Name) {
			if names = append(names, param.Name); len(names) > maxFilters {
				return l, core.Invalid("ws.filter", "Must have at most %d filters.", maxFilters)
			}
		}
	}
	var found entries.Faults
	for _, name := range names {
		f, err := d.parseFilter(ctx, l.Of, name)
		if err == nil && !d.isBlankFilter(f.Field, name) {
			l, err = l.Filtered(ctx, f)
		}
		if _, unfit := errors.AsType[query.UnfitError](err); unfit {
			err = asFault(err)
		}
		if err := noteFault(&found, "ws."+codec.Excerpt(name[len("ws_"):]), err); err != nil {
			return l, err
		}
	}
	return l, found.Err()
}

func (d *decoder) parseFilter(ctx context.Context, m *model.EntryType, parameter string) (f entries.Filter, err error) {
	path, dotted := strings.CutPrefix(parameter, "ws_filter.")
	if !dotted {
		return f, faultf("Name the field, as in ws.filter.name=VALUE.")
	}
	name, test, hasTest := strings.Cut(path, ".")
	named, err := pickField(d.version.Entries[m.Number], name, "filterable field", func(f *model.Field) bool { return f.Filterable })
	if err != nil {
		return f, err
	}
	f.Field = named.Field
	sign := "="
	if hasTest {
		sign = signs[test]
	}
	switch {
	case sign == "":
		return f, faultf(`There is no test "%s". Did you mean "%s"?`, codec.Excerpt(test), nearest(test, slices.Sorted(maps.Keys(signs))))
	case sign != "=" && !f.Kind.Ordered():
		return f, faultf("Only text, numbers and times have ranges.")
	}
	if err := entries.RequireReadableInAll(ctx, named, "filter"); err != nil {
		return f, err
	}
	values, err := d.filterValues(ctx, f.Field, parameter, test)
	if err != nil {
		return f, asFault(err)
	}
	for _, raw := range values {
		value, err := d.decodeField(ctx, f.Field, raw)
		switch {
		case raw == nil && sign != "=":
			return f, faultf("A range cannot end at null.")
		case raw == nil && err != nil:
			return f, faultf("This field is never null.")
		case err != nil:
			return f, err
		}
		if text := reflect.Indirect(value); text.Kind() == reflect.String {
			if err := codec.CheckStorable(text.String()); err != nil {
				return f, asFault(err)
			}
		}
		f.AnyOf = append(f.AnyOf, entries.Comparisons(f.Field, sign, value))
	}
	return f, nil
}

// isBlankFilter reports whether a filter's inputs were all left empty, so that it does not apply.
func (d *decoder) isBlankFilter(f *model.Field, parameter string) bool {
	t := d.version.DescribeType(f.ValueType, false)
	return !slices.ContainsFunc(d.query.Named(parameter), func(param wire.Param) bool { return !codec.IsBlank(t, param.Text) })
}

// filterValues returns the JSON values of a filter. Repeating one that is no range adds to them.
func (d *decoder) filterValues(ctx context.Context, f *model.Field, parameter, test string) (values []any, err error) {
	texts, _ := d.query.Named(parameter).Texts(ctx, 0) // a query has no files
	each, bounds := d.version.DescribeType(f.ValueType, false), codec.BoundsOf(d.server.Limits)
	if texts = slices.DeleteFunc(texts, func(text string) bool { return codec.IsBlank(each, text) }); len(texts) == 0 {
		return nil, nil
	}
	switch test {
	case "in":
		each = &describe.Type{Kind: describe.List, Elem: each}
	case "":
	default:
		value, err := codec.FromForm(each, texts, bounds)
		return []any{value}, err
	}
	for _, text := range texts {
		value, err := codec.FromForm(each, []string{text}, bounds)
		if err != nil {
			return nil, err
		}
		list, isList := value.([]any)
		if !isList || test != "in" {
			list = []any{value}
		}
		if values = append(values, list...); len(values) > maxBatchSize {
			return nil, faultf("Must have at most %d items.", maxBatchSize)
		}
	}
	return values, nil
}

// ordered applies ws.order, which takes the place of the list's own.
func (d *decoder) ordered(ctx context.Context, l entries.Listing) (entries.Listing, error) {
	var keys []entries.Ordering
	for _, name := range namesIn(d.query, "ws_order") {
		name, descending := strings.CutPrefix(name, "-")
		f, err := pickField(d.version.Entries[l.Of.Number], name, "sortable field", func(f *model.Field) bool { return f.Sortable })
		if err != nil {
			return l, core.Invalid("ws.order", "%v", err)
		}
		if err := entries.RequireReadableInAll(ctx, f, "sort"); err != nil {
			return l, err
		}
		if !slices.ContainsFunc(keys, func(key entries.Ordering) bool { return key.Field == f.Field }) {
			keys = append(keys, entries.Ordering{Field: f.Field, Descending: descending})
		}
	}
	if keys == nil {
		return l, nil
	}
	return l.Sorted(ctx, keys), nil
}
