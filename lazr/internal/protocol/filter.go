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

// filtered applies each ws.filter.FIELD, in which dots may lead through links and add a test.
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
		if err == nil && f.Field != nil {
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

// parseFilter gives no field if the filter's inputs were all left empty, so that it does not apply.
func (d *decoder) parseFilter(ctx context.Context, m *model.EntryType, parameter string) (f entries.Filter, err error) {
	path, dotted := strings.CutPrefix(parameter, "ws_filter.")
	if !dotted {
		return f, faultf("Name the field, as in ws.filter.name=VALUE.")
	}
	steps := strings.Split(path, ".")
	test, sign := "", "="
	for last := len(steps) - 1; last > 0 && (steps[last] == "not" && !f.Not || signs[steps[last]] != "" && test == ""); last-- {
		if steps[last] == "not" {
			f.Not = true
		} else {
			test, sign = steps[last], signs[steps[last]]
		}
		steps = steps[:last]
	}
	if err := d.followFilter(ctx, &f, m, steps); err != nil {
		return f, err
	}
	if sign != "=" && !f.Kind.Ordered() {
		return f, faultf("Only text, numbers and times have ranges.")
	}
	each := f.ValueType
	if f.Kind == describe.Batch {
		each.Kind = describe.Link
	}
	t := d.version.DescribeType(each, false)
	texts, _ := d.query.Named(parameter).Texts(ctx, 0) // a query has no files
	if texts = slices.DeleteFunc(texts, func(text string) bool { return codec.IsBlank(t, text) }); len(texts) == 0 {
		return entries.Filter{}, nil
	}
	values, err := filterValues(t, texts, test, codec.BoundsOf(d.server.Limits))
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
		if text := codec.Plain(value); text.Kind() == reflect.String {
			if err := codec.CheckStorable(text.String()); err != nil {
				return f, asFault(err)
			}
		}
		f.AnyOf = append(f.AnyOf, entries.Comparisons(f.Field, sign, value))
	}
	return f, nil
}

// followFilter finds the field at the end of some names. Each is one that may be filtered by.
func (d *decoder) followFilter(ctx context.Context, f *entries.Filter, m *model.EntryType, names []string) error {
	if len(names) > maxExpansionDepth+1 {
		return faultf("Must go at most %d links deep.", maxExpansionDepth)
	}
	for _, name := range names {
		if f.Field != nil {
			if m = f.Target; m == nil {
				return faultf(`There is no test "%s". Did you mean "%s"?`, codec.Excerpt(name), nearest(name, append(slices.Sorted(maps.Keys(signs)), "not")))
			}
			f.Through = append(f.Through, f.Field)
		}
		named, err := pickField(d.version.Entries[m.Number], name, "filterable field", func(f *model.Field) bool { return f.Filterable })
		if err != nil {
			return err
		}
		if err := entries.RequireReadableInAll(ctx, named, "filter"); err != nil {
			return err
		}
		f.Field = named.Field
	}
	if f.Through != nil || f.Kind == describe.Batch { // a link is followed, which no scope covers
		return entries.RequireScope(core.Caller{Scopes: d.scopes}, nil)
	}
	return nil
}

// filterValues returns the JSON values of a filter, each of one type. Repeating one that is no range adds to them.
func filterValues(each *describe.Type, texts []string, test string, bounds codec.Bounds) (values []any, err error) {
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
