package lazr

import (
	"context"
	"iter"
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/compile"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// SQL is a condition or an expression, with its arguments. As a condition, the
// zero value is true.
//
// It is run on SQLite and on PostgreSQL alike, so keep to what both have.
type SQL struct {
	fragment query.Fragment
}

// Expr makes SQL from text with a ? for each argument. An argument can be other
// SQL, or a slice for "IN (?)"; the rest are bound, never pasted in. It panics if
// the number of arguments is wrong.
//
//	recent := lazr.Expr("added >= ?", since)
//	lazr.Expr("? AND shelf IN (?)", recent, shelves)
//
// SQL within SQL is put in brackets, and an empty slice matches nothing. A ? within quotes is text.
func Expr(text string, args ...any) SQL {
	args = slices.Clone(args)
	for i, arg := range args {
		if nested, ok := arg.(SQL); ok {
			args[i] = nested.fragment
		}
	}
	return SQL{query.Expr(text, args...)}
}

// List is a query for entries that has not run yet. The engine adds the entry
// type's visibility rule and cuts the batch, in SQL. The entries that it gives
// have their links loaded, but not the links of those, save the ones in a path. A
// link to an entry that the caller may not see is nil, though its foreign key is set.
//
// A List is a value: its methods return new ones.
//
//	books := lazr.Select[Book]().Passing(lazr.FieldIs("is_lent", false)).OrderBy("title")
//
// Return one from a read operation, and the client can page, sort, filter, search and group it.
// To read it yourself, use [List.First], [List.Take], [List.All], [List.Each] or [List.Count].
type List[T any] struct {
	lazy[T]
}

type lazy[T any] = model.List[T]

// Select lists the entries of a type that the caller may see, by primary key.
func Select[T any]() List[T] { return List[T]{} }

// Where keeps the entries that meet a condition, written as for [Expr]. It names
// columns bare or by bun's alias for the table.
func (l List[T]) Where(condition string, args ...any) List[T] {
	spec := model.SpecIn(&l.lazy)
	spec.Where = append(slices.Clip(spec.Where), Expr(condition, args...).fragment)
	return l
}

// Passing is [List.Where] with no SQL. It keeps the entries for which the caller passes a rule,
// which may be any but a [FuncRule]:
//
//	lazr.Select[Bug]().Passing(lazr.FieldIs("milestone", m)).Passing(lazr.CallerIs("assignee"))
//
// The rule is checked when the list is read. Like any rule, it can follow a path to what the caller may not see.
func (l List[T]) Passing(rule Rule) List[T] {
	spec, all := model.SpecIn(&l.lazy), AllOf(rule).spec()
	spec.Passing = append(slices.Clip(spec.Passing), func(api *model.API) (*model.Rule, error) {
		return compile.BindRule(api, all, reflect.TypeFor[*T]())
	})
	return l
}

// OrderBy adds sort keys: column names, with a minus for descending. Null sorts
// below any value, and the primary key breaks ties. Page links hold the values of
// the keys, so do not sort by a secret.
func (l List[T]) OrderBy(columns ...string) List[T] {
	spec := model.SpecIn(&l.lazy)
	for _, column := range columns {
		name, descending := strings.CutPrefix(column, "-")
		spec.Order = append(slices.Clip(spec.Order), model.SortKey{Name: name, Order: query.Order{Descending: descending}})
	}
	return l
}

// RankBy adds a sort key that is an integer expression, never null, lowest first.
func (l List[T]) RankBy(expression string, args ...any) List[T] {
	spec := model.SpecIn(&l.lazy)
	spec.Order = append(slices.Clip(spec.Order), model.SortKey{Order: query.Ranked(Expr(expression, args...).fragment, false)})
	return l
}

// After keeps the entries that follow one in the list's order, which must have no rank.
func (l List[T]) After(entry *T) List[T] {
	model.SpecIn(&l.lazy).After = reflect.ValueOf(entry)
	return l
}

// Count returns how many entries there are.
func (l List[T]) Count(ctx context.Context) (int, error) {
	listing, err := entries.List(ctx, l)
	if err != nil {
		return 0, err
	}
	return listing.Count(ctx)
}

// All returns every entry.
func (l List[T]) All(ctx context.Context) ([]*T, error) { return l.fetch(ctx, 0) }

// Take returns the first n entries, or all if there are fewer.
func (l List[T]) Take(ctx context.Context, n int) ([]*T, error) {
	if n < 1 {
		return nil, nil
	}
	return l.fetch(ctx, n)
}

// Page is Take for a protocol that pages by itself. It ends early, with at least one entry, where
// they come to about 8 MiB, and says whether more follow. Continue with [List.After].
func (l List[T]) Page(ctx context.Context, n int) (_ []*T, more bool, err error) {
	listing, err := entries.List(ctx, l)
	if err != nil {
		return nil, false, err
	}
	page, err := listing.Page(ctx, 0, max(n, 1), "")
	return entriesIn[T](page.Rows), page.More, err
}

// First returns the first entry, or a [NotFound] error.
func (l List[T]) First(ctx context.Context) (*T, error) {
	found, err := l.fetch(ctx, 1)
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, NotFound("No such %s.", entries.StoreOf(ctx).Stored(reflect.TypeFor[T]()).Noun())
	}
	return found[0], nil
}

func (l List[T]) fetch(ctx context.Context, most int) ([]*T, error) {
	listing, err := entries.List(ctx, l)
	if err != nil {
		return nil, err
	}
	rows, err := listing.Rows(ctx, most)
	return entriesIn[T](rows), err
}

func entriesIn[T any](rows []query.Row) []*T {
	found := make([]*T, len(rows))
	for i, row := range rows {
		found[i], _ = reflect.TypeAssert[*T](row.Entry)
	}
	return found
}

// Each yields every entry in flat memory, holding no connection between pages. It
// ends after yielding an error.
//
//	for book, err := range books.Each(ctx) {
//		if err != nil {
//			return err
//		}
//		...
//	}
//
// The loop may write. Each page starts after the last entry of the one before, so an entry whose
// sort key changes meanwhile may be met twice, or not at all.
func (l List[T]) Each(ctx context.Context) iter.Seq2[*T, error] {
	return func(yield func(*T, error) bool) {
		listing, err := entries.List(ctx, l)
		if err == nil {
			err = listing.Each(ctx, func(row query.Row) bool {
				entry, _ := reflect.TypeAssert[*T](row.Entry)
				return yield(entry, nil)
			})
		}
		if err != nil {
			yield(nil, err)
		}
	}
}
