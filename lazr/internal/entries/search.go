package entries

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// These bound the work of one search: its words or phrases, and the characters of its text or of each phrase.
const (
	maxSearchWords  = 20
	maxSearchLength = 500
)

// Searched keeps the entries that a search finds in some of their texts. A fault in it is blamed on a name.
func (l Listing) Searched(ctx context.Context, spec model.SearchSpec, texts []*model.SearchText, blamed string) (Listing, error) {
	searches, err := parseSearch(spec, blamed)
	switch {
	case err != nil || len(searches) == 0:
		return l, err
	case l.Of.Table == nil:
		l.held, err = matchingAmong(ctx, l.held, searches, texts)
		return l, err
	case l.selection.Table != nil:
		return l.searchedInSQL(ctx, searches, texts)
	}
	for i := range searches {
		searches[i].RowByRow = true
	}
	return l.narrowedByQuery(ctx, func(chunk Listing) (Listing, error) { return chunk.searchedInSQL(ctx, searches, texts) })
}

// searchedAs applies the searches of a lazr.List, which look in every text.
func (l Listing) searchedAs(ctx context.Context, specs []model.SearchSpec) (_ Listing, err error) {
	for _, spec := range specs {
		switch {
		case len(l.Of.Texts) == 0:
			return l, fmt.Errorf("lazr: %s has nothing to search; tag a field searchable", l.Of.GoType)
		case l.Of.Table == nil && len(spec.OrElse) > 0:
			return l, fmt.Errorf("lazr: %s has no table to query; give Containing no conditions", l.Of.GoType)
		}
		if l, err = l.Searched(ctx, spec, l.Of.Texts, "text"); err != nil {
			return l, err
		}
	}
	return l, nil
}

// parseSearch returns searches that must all succeed.
func parseSearch(spec model.SearchSpec, blamed string) (searches []query.Search, err error) {
	for _, text := range append([]string{spec.Words}, spec.Phrases...) {
		if utf8.RuneCountInString(text) > maxSearchLength {
			return nil, core.Invalid(blamed, "Must have at most %d characters.", maxSearchLength)
		}
		if err := codec.CheckStorable(text); err != nil {
			return nil, core.Invalid(blamed, "%v", err)
		}
	}
	if !spec.IsChoice {
		words := strings.Fields(query.Fold(spec.Words))
		if len(words) > maxSearchWords {
			return nil, core.Invalid(blamed, "Must have at most %d words.", maxSearchWords)
		}
		for _, word := range slices.Compact(slices.Sorted(slices.Values(words))) {
			searches = append(searches, query.Search{Phrases: []string{word}})
		}
		return searches, nil
	}
	if len(spec.Phrases) > maxSearchWords {
		return nil, core.Invalid(blamed, "Must have at most %d alternatives.", maxSearchWords)
	}
	choice := query.Search{OrElse: spec.OrElse}
	for _, phrase := range spec.Phrases {
		choice.Phrases = append(choice.Phrases, query.Fold(phrase))
	}
	if slices.Contains(choice.Phrases, "") { // which every entry has
		return nil, nil
	}
	return []query.Search{choice}, nil
}

func (l Listing) searchedInSQL(ctx context.Context, searches []query.Search, texts []*model.SearchText) (_ Listing, err error) {
	in := make([]query.Text, len(texts))
	for i, text := range texts {
		if in[i].Name = text.Name; text.Visible != nil {
			in[i].Readable = text.Visible.SQL(viewerOf(ctx))
		}
	}
	for _, search := range searches {
		search.In = in
		if l.selection, err = l.selection.Searched(search); err != nil {
			return l, fmt.Errorf("lazr: %s: %w", l.Of.What, err)
		}
	}
	return l, nil
}

// matchingAmong searches the entries of a source as an index would.
func matchingAmong(ctx context.Context, rows []query.Row, searches []query.Search, texts []*model.SearchText) (matching []query.Row, err error) {
	for _, row := range rows {
		bodies, err := readableBodies(ctx, row.Entry, texts)
		if err != nil {
			return nil, err
		}
		isFound := func(phrase string) bool {
			return slices.ContainsFunc(bodies, func(body string) bool { return strings.Contains(body, phrase) })
		}
		if !slices.ContainsFunc(searches, func(search query.Search) bool { return !slices.ContainsFunc(search.Phrases, isFound) }) {
			matching = append(matching, row)
		}
	}
	return matching, nil
}

func readableBodies(ctx context.Context, entry reflect.Value, texts []*model.SearchText) (bodies []string, err error) {
	for _, text := range texts {
		if text.Visible != nil {
			if readable, err := passesRule(ctx, text.Visible, viewerOf(ctx), entry.Interface()); err != nil {
				return nil, err
			} else if !readable {
				continue
			}
		}
		body, err := text.BodyIn(asNobody(ctx), entry)
		if err != nil {
			return nil, err
		}
		bodies = append(bodies, body)
	}
	return bodies, nil
}

// Keys selects the primary keys of the first few entries, or of all for 0.
func (l Listing) Keys(ctx context.Context, most int) (query.Fragment, error) {
	if l.selection.Table == nil {
		return query.Fragment{}, fmt.Errorf("lazr: %s has no table to select keys from", l.Of.GoType)
	}
	l.selection.Viewer = viewerOf(ctx)
	return l.selection.KeysOfFirst(ctx, StoreOf(ctx).DB, most)
}
