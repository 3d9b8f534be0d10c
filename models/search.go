package models

import (
	"context"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
)

// Search is the arguments of [Bundles.Search], and part of those of [Charms.Search].
// Each filter that is given must hold, for any one of its values.
type Search struct {
	Text         string   `lazr:"text" example:"database" jsonschema:"maxLength=500" doc:"Words that must all be found, in any letter case."`
	Autocomplete bool     `lazr:"autocomplete" doc:"Whether the text is only the start of a name."`
	Names        []string `lazr:"name" jsonschema:"maxItems=100" doc:"Exact names."`
	Owners       []string `lazr:"owner_name" jsonschema:"maxItems=100" doc:"Owners' names."`
	Series       []string `lazr:"series" jsonschema:"maxItems=100" doc:"Series."`
	Official     *bool    `lazr:"official" doc:"Whether to find only what is approved or promulgated, or only what is not."`
}

// CharmSearch is the arguments of [Charms.Search].
type CharmSearch struct {
	Search
	Categories []string `lazr:"categories" jsonschema:"maxItems=100" doc:"Categories' names."`
	Provides   []string `lazr:"provides" jsonschema:"maxItems=100" doc:"Interfaces that it provides."`
	Requires   []string `lazr:"requires" jsonschema:"maxItems=100" doc:"Interfaces that it requires."`
	Providers  []string `lazr:"provider" jsonschema:"maxItems=100" doc:"Cloud providers on which its tests passed."`
	Summaries  []string `lazr:"summary" jsonschema:"maxItems=100" doc:"Exact summaries."`
}

// needsCharm reports whether a filter is given that no bundle can pass.
func (in CharmSearch) needsCharm() bool {
	return len(in.Categories)+len(in.Provides)+len(in.Requires)+len(in.Providers)+len(in.Summaries) > 0
}

// Search finds charms by their summary, description, store URL, relations, interfaces
// and the descriptions of their options, or by exactly their owner's name.
func (Charms) Search(ctx context.Context, in CharmSearch) (lazr.List[Charm], error) {
	return in.charms().list(ctx)
}

func (in CharmSearch) charms() search[Charm] {
	return search[Charm]{Search: in.Search, in: charmTable, foldedName: "name", filter: lazr.Expr("? AND ? AND ? AND ? AND ?",
		among("id IN (SELECT charm_id FROM charm_categories JOIN categories ON categories.id = category_id WHERE categories.name IN (?))", in.Categories),
		withTerm("charm", providesTerm, in.Provides), withTerm("charm", requiresTerm, in.Requires), withTerm("charm", providerTerm, in.Providers),
		among("summary IN (?)", in.Summaries))}
}

// Search finds bundles by their basket, title, description and charms, or by exactly
// their name, series or owner's name.
func (Bundles) Search(ctx context.Context, in Search) (lazr.List[Bundle], error) {
	return in.bundles().list(ctx)
}

func (s Search) bundles() search[Bundle] {
	return search[Bundle]{Search: s, in: bundleTable, foldedName: "folded_name", exact: []string{"folded_name", "series"}}
}

// search is a [Search] of one table. It puts an exact name first, then names that start
// with the text. Within each, what is official comes first, then what is most downloaded.
type search[T any] struct {
	Search
	in         table
	foldedName string   // a column
	exact      []string // columns that a word may equal
	filter     lazr.SQL
}

// list gives the result as one list, which ranks every match.
func (s search[T]) list(ctx context.Context) (lazr.List[T], error) {
	words, err := s.words()
	return listOf[T](s.ranked(s.matching(ctx, words, nil))), err
}

// tiers gives the result as rankings to read in turn. With a common word that is much
// quicker than list, since the last tier stops at the first matches in an index.
func (s search[T]) tiers(ctx context.Context) ([]ranking, error) {
	words, err := s.words()
	if err != nil {
		return nil, err
	}
	common, err := s.in.commonAmong(ctx, words)
	found := s.matching(ctx, words, common)
	if len(common) == 0 {
		return []ranking{s.ranked(found)}, err
	}
	return []ranking{s.ranked(found.and(s.hasPrefix())), found.and(lazr.Expr("NOT (?)", s.hasPrefix()))}, err
}

func (s Search) words() ([]string, error) {
	if s.Autocomplete {
		return nil, nil
	}
	words := strings.Fields(fold(s.Text))
	if len(words) > maxWords {
		return nil, lazr.Invalid("text", "Must have at most %d words.", maxWords)
	}
	return words, nil
}

func (s search[T]) matching(ctx context.Context, words []string, common map[string]bool) ranking {
	found := byStanding(lazr.Expr("? AND ? AND ? AND ?", s.filter,
		among("name IN (?)", s.Names), among("series IN (?)", s.Series), among("owner_id IN (SELECT id FROM people WHERE name IN (?))", s.Owners)))
	for _, word := range words {
		if common[word] {
			found = found.and(s.in.testedForWord(word, s.exact))
		} else {
			found = found.and(s.in.indexedByWord(ctx, word, s.exact))
		}
	}
	if s.Autocomplete {
		found = found.and(s.hasPrefix())
	}
	if s.Official != nil {
		found = found.and(lazr.Expr("is_official = ?", *s.Official))
	}
	return found
}

func (s search[T]) hasPrefix() lazr.SQL { return startsWith(s.foldedName, s.foldedText()) }

func (s search[T]) ranked(found ranking) ranking {
	if name := s.foldedText(); name != "" {
		found.rank = new(lazr.Expr("CASE WHEN "+s.foldedName+" = ? THEN 0 WHEN ? THEN 1 ELSE 2 END", name, s.hasPrefix()))
	}
	return found
}

func byStanding(where lazr.SQL) ranking {
	return ranking{where: where, highest: []string{"is_official", "downloads"}}
}

func (s Search) foldedText() string { return fold(strings.TrimSpace(s.Text)) }

// closeness is the rank that search gives a name.
func (s Search) closeness(name string) int {
	switch name, text := fold(name), s.foldedText(); {
	case name == text:
		return 0
	case strings.HasPrefix(name, text):
		return 1
	}
	return 2
}
