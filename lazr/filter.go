package lazr

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// filter keeps the entries whose field passes any of some comparisons.
type filter struct {
	*fieldView
	anyOf [][]query.Test // each must hold whole; with "=", the value may be null
}

// signs are the tests that can follow a filter's field, by name.
var signs = map[string]string{"in": "=", "lt": "<", "lte": "<=", "gt": ">", "gte": ">="}

const maxFilters = 20

// filtered applies each ws.filter.FIELD and ws.filter.FIELD.TEST.
func (x *exchange) filtered(ctx context.Context, l listing) (listing, error) {
	var names []string
	for _, param := range x.query {
		if strings.HasPrefix(param.Name, "ws_filter") && !slices.Contains(names, param.Name) {
			if names = append(names, param.Name); len(names) > maxFilters {
				return l, Invalid("ws.filter", "Must have at most %d filters.", maxFilters)
			}
		}
	}
	var found faults
	for _, name := range names {
		f, err := x.parseFilter(ctx, l.model, name)
		if err == nil {
			l, err = f.apply(ctx, l)
		}
		if err := found.note("ws."+codec.Excerpt(name[len("ws_"):]), err); err != nil {
			return l, err
		}
	}
	return l, found.err()
}

func (x *exchange) parseFilter(ctx context.Context, m *model, parameter string) (f filter, err error) {
	path, dotted := strings.CutPrefix(parameter, "ws_filter.")
	if !dotted {
		return f, faultf("Name the field, as in ws.filter.name=VALUE.")
	}
	name, test, hasTest := strings.Cut(path, ".")
	if f.fieldView, err = x.view.entries[m.number].pick(name, "filterable field", func(f *field) bool { return f.filterable }); err != nil {
		return f, err
	}
	sign := "="
	if hasTest {
		sign = signs[test]
	}
	switch {
	case sign == "":
		return f, faultf(`There is no test "%s". Did you mean "%s"?`, codec.Excerpt(test), nearest(test, slices.Sorted(maps.Keys(signs))))
	case sign != "=" && !f.kind.Ordered():
		return f, faultf("Only text, numbers and times have ranges.")
	}
	if err := f.requireReadableInAll(ctx, "filter"); err != nil {
		return f, err
	}
	values, err := x.filterValues(f.field, parameter, test)
	if err != nil {
		return f, asFault(err)
	}
	for _, raw := range values {
		value, err := x.decodeField(ctx, f.field, raw)
		switch {
		case raw == nil && sign != "=":
			return f, faultf("A range cannot end at null.")
		case raw == nil && err != nil:
			return f, faultf("This field is never null.")
		case err != nil:
			return f, err
		}
		f.anyOf = append(f.anyOf, f.comparisons(sign, value))
	}
	return f, nil
}

// filterValues returns the JSON values of a filter. Repeating one that is no range adds to them.
func (x *exchange) filterValues(f *field, parameter, test string) (values []any, err error) {
	texts, _ := x.query.Named(parameter).Texts(0) // a query has no files
	each, bounds := x.view.describeType(f.valueType, false), x.service.limits.bounds()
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

// comparisons turns a test of a date into tests of the times that are shown as that date.
func (f *field) comparisons(sign string, value reflect.Value) []query.Test {
	day := reflect.Indirect(value)
	if f.kind != describe.Date || !day.IsValid() {
		return []query.Test{{Sign: sign, Value: value}}
	}
	last := reflect.ValueOf(day.Interface().(time.Time).Add(24*time.Hour - time.Microsecond))
	switch sign {
	case "=":
		return []query.Test{{Sign: ">=", Value: day}, {Sign: "<=", Value: last}}
	case "<=", ">":
		return []query.Test{{Sign: sign, Value: last}}
	}
	return []query.Test{{Sign: sign, Value: day}}
}

func (f filter) apply(ctx context.Context, l listing) (listing, error) {
	for _, comparisons := range f.anyOf {
		if text := reflect.Indirect(comparisons[0].Value); text.Kind() == reflect.String {
			if err := codec.CheckStorable(text.String()); err != nil {
				return l, asFault(err)
			}
		}
	}
	if l.selection.Table == nil {
		l.held = slices.DeleteFunc(slices.Clone(l.held), func(row query.Row) bool { return !f.passes(ctx, row) })
		return l, nil
	}
	condition, err := l.model.table.Condition(ctx, serviceOf(ctx).db, f.inSQL())
	if _, unfit := errors.AsType[query.UnfitError](err); unfit {
		return l, asFault(err)
	}
	l.selection.Where = append(slices.Clip(l.selection.Where), condition)
	return l, err
}

func (f filter) inSQL() query.Filter {
	inSQL := query.Filter{Column: cmp.Or(f.column, f.scanned), Derived: f.derived}
	if f.link != nil {
		inSQL.Column, inSQL.Target = f.link.Column, f.link.Target
	}
	for _, tests := range f.anyOf {
		if reflect.Indirect(tests[0].Value).IsValid() {
			inSQL.AnyOf = append(inSQL.AnyOf, tests)
		} else {
			inSQL.Null = true
		}
	}
	if f.goType.Kind() != reflect.Pointer { // so that null is read as the zero value
		inSQL.Null = f.holdsFor(reflect.Zero(f.goType))
	}
	return inSQL
}

func (f filter) passes(ctx context.Context, row query.Row) bool {
	if f.kind == describe.Link {
		if _, hidden, _ := f.pointerIn(ctx, row.Entry); hidden { // it calls no method
			return false
		}
	}
	return f.holdsFor(row.Entry.Elem().FieldByIndex(f.index))
}

func (f filter) holdsFor(value reflect.Value) bool {
	fails := func(test query.Test) bool {
		if f.kind == describe.Link {
			return !f.same(value, test.Value)
		}
		relation := map[int]string{-1: "<", 0: "=", 1: ">"}[cmp.Compare(f.compare(value, test.Value), 0)]
		return !strings.Contains(test.Sign, relation) || test.Sign != "=" && !reflect.Indirect(value).IsValid()
	}
	return slices.ContainsFunc(f.anyOf, func(all []query.Test) bool { return !slices.ContainsFunc(all, fails) })
}
