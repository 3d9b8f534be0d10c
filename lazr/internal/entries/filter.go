package entries

import (
	"cmp"
	"context"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// Filter keeps the entries whose field passes any of some comparisons.
type Filter struct {
	*model.Field
	Through []*model.Field // the links and collections that lead to the field; any one visible member may pass
	Not     bool           // whether it keeps all the others instead
	AnyOf   [][]query.Test // each must hold whole; with "=", the value may be null
}

// Comparisons turns a test of a date into tests of the times that are shown as that date.
func Comparisons(f *model.Field, sign string, value reflect.Value) []query.Test {
	day := codec.Plain(value)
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
	var err error
	switch {
	case l.selection.Table != nil:
		var condition query.Fragment
		if condition, err = f.inSQL(ctx, l.Of.Table); f.Not {
			condition = query.Not(condition)
		}
		l.selection.Where = append(slices.Clip(l.selection.Where), condition)
	case l.Of.Table != nil && (f.Through != nil || f.Kind == describe.Batch):
		return l.narrowedByQuery(ctx, func(chunk Listing) (Listing, error) { return chunk.Filtered(ctx, f) })
	default:
		l.held = slices.DeleteFunc(slices.Clone(l.held), func(row query.Row) bool {
			passes, failure := f.passes(ctx, row)
			err = cmp.Or(err, failure)
			return passes == f.Not
		})
	}
	return l, err
}

// inSQL leaves Not aside.
func (f Filter) inSQL(ctx context.Context, table *query.Table) (query.Fragment, error) {
	viewer := viewerOf(ctx)
	leadsTo := func(way *model.Field, condition query.Fragment) query.Fragment {
		for _, hop := range slices.Backward(way.Hops) {
			condition = hop.ToAny([]query.Fragment{condition, hop.Target.Visibility(viewer)}, false)
		}
		return condition
	}
	if len(f.Through) > 0 {
		first := f.Through[0]
		f.Through = f.Through[1:]
		condition, err := f.inSQL(ctx, first.Target.Table)
		return leadsTo(first, condition), err
	}
	inSQL := query.Filter{Column: cmp.Or(f.Column, f.Scanned)}
	var linked []reflect.Value
	for _, tests := range f.AnyOf {
		if codec.Plain(tests[0].Value).IsValid() {
			inSQL.AnyOf, linked = append(inSQL.AnyOf, tests), append(linked, tests[0].Value)
		} else {
			inSQL.Null = true
		}
	}
	unset := query.Never
	switch {
	case f.Link != nil:
		if inSQL.Null {
			unset = table.IsNull(f.Link.Column)
		}
		return query.Any(f.Link.Reversed().ReachedFrom(linked...), unset), nil
	case f.Kind == describe.Batch:
		if inSQL.Null {
			unset = query.Not(leadsTo(f.Field, query.Fragment{}))
		}
		return query.Any(leadsTo(f.Field, f.Target.Table.HasKeyOf(linked...)), unset), nil
	case f.Derived != nil:
		inSQL.Derived = f.Derived(viewer)
	}
	if !f.Codec.Type.Nullable { // so that null is read as the zero value
		inSQL.Null = f.holdsFor(reflect.Zero(f.GoType))
	}
	return table.Condition(ctx, StoreOf(ctx).DB, inSQL)
}

// passes leaves Not aside.
func (f Filter) passes(ctx context.Context, row query.Row) (bool, error) {
	if len(f.Through) > 0 {
		linked, _, err := LinkIn(ctx, f.Through[0], row.Entry)
		if err != nil || linked.IsNil() {
			return false, err
		}
		rest := Filter{Field: f.Field, Through: f.Through[1:], AnyOf: f.AnyOf}
		kept, err := Listing{Of: f.Through[0].Target, held: []query.Row{{Entry: linked}}}.Filtered(ctx, rest)
		return len(kept.held) > 0, err
	}
	if f.Kind == describe.Link {
		if _, hidden, _ := PointerIn(ctx, f.Field, row.Entry); hidden { // it calls no method
			return false, nil
		}
	}
	return f.holdsFor(row.Entry.Elem().FieldByIndex(f.Index)), nil
}

func (f Filter) holdsFor(value reflect.Value) bool {
	fails := func(test query.Test) bool {
		if f.Kind == describe.Link {
			return !f.Same(value, test.Value)
		}
		relation := map[int]string{-1: "<", 0: "=", 1: ">"}[cmp.Compare(f.Compare(value, test.Value), 0)]
		return !strings.Contains(test.Sign, relation) || test.Sign != "=" && !codec.Plain(value).IsValid()
	}
	return slices.ContainsFunc(f.AnyOf, func(all []query.Test) bool { return !slices.ContainsFunc(all, fails) })
}
