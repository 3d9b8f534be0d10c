package entries

import (
	"cmp"
	"context"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// Filter keeps the entries whose field passes any of some comparisons.
type Filter struct {
	*model.Field
	AnyOf [][]query.Test // each must hold whole; with "=", the value may be null
}

// Comparisons turns a test of a date into tests of the times that are shown as that date.
func Comparisons(f *model.Field, sign string, value reflect.Value) []query.Test {
	day := reflect.Indirect(value)
	if f.Kind != describe.Date || !day.IsValid() {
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

// Filtered keeps the entries that pass. A value that cannot be compared gives a [query.UnfitError].
func (l Listing) Filtered(ctx context.Context, f Filter) (Listing, error) {
	if l.selection.Table == nil {
		l.held = slices.DeleteFunc(slices.Clone(l.held), func(row query.Row) bool { return !f.passes(ctx, row) })
		return l, nil
	}
	condition, err := l.Of.Table.Condition(ctx, StoreOf(ctx).DB, f.inSQL(viewerOf(ctx)))
	l.selection.Where = append(slices.Clip(l.selection.Where), condition)
	return l, err
}

func (f Filter) inSQL(viewer core.Caller) query.Filter {
	inSQL := query.Filter{Column: cmp.Or(f.Column, f.Scanned)}
	if f.Derived != nil {
		inSQL.Derived = f.Derived(viewer)
	}
	if f.Link != nil {
		inSQL.Column, inSQL.Target = f.Link.Column, f.Link.Target
	}
	for _, tests := range f.AnyOf {
		if reflect.Indirect(tests[0].Value).IsValid() {
			inSQL.AnyOf = append(inSQL.AnyOf, tests)
		} else {
			inSQL.Null = true
		}
	}
	if f.GoType.Kind() != reflect.Pointer { // so that null is read as the zero value
		inSQL.Null = f.holdsFor(reflect.Zero(f.GoType))
	}
	return inSQL
}

func (f Filter) passes(ctx context.Context, row query.Row) bool {
	if f.Kind == describe.Link {
		if _, hidden, _ := pointerIn(ctx, f.Field, row.Entry); hidden { // it calls no method
			return false
		}
	}
	return f.holdsFor(row.Entry.Elem().FieldByIndex(f.Index))
}

func (f Filter) holdsFor(value reflect.Value) bool {
	fails := func(test query.Test) bool {
		if f.Kind == describe.Link {
			return !f.Same(value, test.Value)
		}
		relation := map[int]string{-1: "<", 0: "=", 1: ">"}[cmp.Compare(f.Compare(value, test.Value), 0)]
		return !strings.Contains(test.Sign, relation) || test.Sign != "=" && !reflect.Indirect(value).IsValid()
	}
	return slices.ContainsFunc(f.AnyOf, func(all []query.Test) bool { return !slices.ContainsFunc(all, fails) })
}
