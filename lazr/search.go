package lazr

import (
	"context"
	"slices"

	"github.com/gantry-ws/gantry/lazr/internal/compile"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// Searchable (on an entry type) has searches look in text that a method supplies. If
// a field has the name, this is that field's text, for those who may read it. Any
// other is not published, and counts for all who see the entry unless it is given [Visible].
//
// The method runs whenever the entry is saved, unless it has [MadeFrom], and for every entry as a
// new text is first indexed. Its caller is anonymous, whoever writes.
func Searchable[R any, Text ~string | ~[]string](name string, text func(R, context.Context) (Text, error), options ...Option) Option {
	return member("Searchable", compile.OnEntry|compile.OnExtension, &compile.Declaration{Place: compile.OnSearchable, Name: name, Method: model.Getter(text)}, options)
}

// MadeFrom (on a [Searchable]) names all the fields that its method reads, by their public or Go
// names. A save that changes none of them then skips the method, and the queries that go with it.
func MadeFrom(field string, others ...string) Option {
	return setting("MadeFrom", compile.OnSearchable, func(d *compile.Declaration) { d.MadeFrom = append(append(d.MadeFrom, field), others...) })
}

// Reindex brings the searchable text of an entry up to date. [Insert] and [Update] do
// that, so it is for after plain SQL, or a change to other rows that a [Searchable] reads.
func Reindex[T any](ctx context.Context, entry *T) error {
	return transactOn(ctx, entry, entries.Reindex)
}

// Search keeps the entries that ws.search would: those with every word of the text
// somewhere in the searchable text that the caller may read, whatever its case and accents.
// Over 20 words or 500 characters make the list fail, as [Invalid] for "text".
func (l List[T]) Search(text string) List[T] { return l.searching(model.SearchSpec{Words: text}) }

// Containing is [List.Search] for a search with a syntax of its own. It keeps the
// entries that have any of up to 20 phrases, spaces and all, or that meet any of some
// conditions. Each condition should have an index.
func (l List[T]) Containing(phrases []string, orElse ...SQL) List[T] {
	spec := model.SearchSpec{IsChoice: true, Phrases: slices.Clone(phrases)}
	for _, condition := range orElse {
		spec.OrElse = append(spec.OrElse, condition.fragment)
	}
	return l.searching(spec)
}

func (l List[T]) searching(search model.SearchSpec) List[T] {
	spec := model.SpecIn(&l.lazy)
	spec.Searches = append(slices.Clip(spec.Searches), search)
	return l
}

// PutFirst adds a rank, by which the entries that meet a condition come before the rest.
// It is meant for a few that an index finds, such as those with an exact name. Unlike
// [List.RankBy], it lets a search for a common word stop once its page is full.
func (l List[T]) PutFirst(condition string, args ...any) List[T] {
	spec, order := model.SpecIn(&l.lazy), query.PutFirst(Expr(condition, args...).fragment)
	spec.Order = append(slices.Clip(spec.Order), model.SortKey{Order: order})
	return l
}

// Keys returns a subquery, as for "id IN ?", that selects the primary keys of the first
// n entries, or of all if n is 0.
func (l List[T]) Keys(ctx context.Context, n int) (SQL, error) {
	listing, err := entries.List(ctx, l)
	if err != nil {
		return SQL{}, err
	}
	keys, err := listing.Keys(ctx, max(n, 0))
	return SQL{keys}, err
}
