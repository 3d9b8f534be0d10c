package models

import (
	"context"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
)

// Search is the arguments of [Bundles.Search], and part of those of [Charms.Search].
// Each filter that is given must hold, for any one of its values.
type Search struct {
	Text         string   `lazr:"text" example:"database" jsonschema:"maxLength=500" doc:"Words that must all be found, whatever their case and accents."`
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
func (Charms) Search(_ context.Context, in CharmSearch) (lazr.List[Charm], error) {
	found, err := in.charms()
	return listOf[Charm](found), err
}

func (in CharmSearch) charms() (ranking, error) {
	return in.ranking("name", nil, lazr.Expr("? AND ? AND ? AND ? AND ?",
		among("id IN (SELECT charm_id FROM charm_categories JOIN categories ON categories.id = category_id WHERE categories.name IN (?))", in.Categories),
		withTerm("charm", providesTerm, in.Provides), withTerm("charm", requiresTerm, in.Requires), withTerm("charm", providerTerm, in.Providers),
		among("summary IN (?)", in.Summaries)))
}

// Search finds bundles by their basket, title, description and charms, or by exactly
// their name, series or owner's name.
func (Bundles) Search(_ context.Context, in Search) (lazr.List[Bundle], error) {
	found, err := in.bundles()
	return listOf[Bundle](found), err
}

func (s Search) bundles() (ranking, error) {
	return s.ranking("folded_name", []string{"folded_name", "series"}, lazr.SQL{})
}

// maxWords bounds the work of one search.
const maxWords = 20

// ranking puts an exact name first, then names that start with the text. Within each, what is official
// comes first, then what is most downloaded. It takes the column of folded names, and those that a word may equal.
func (s Search) ranking(foldedName string, exact []string, filter lazr.SQL) (ranking, error) {
	found := byStanding(lazr.Expr("? AND ? AND ? AND ?", filter,
		among("name IN (?)", s.Names), among("series IN (?)", s.Series), among("owner_id IN (SELECT id FROM people WHERE name IN (?))", s.Owners)))
	if s.Official != nil {
		found = found.and(lazr.Expr("is_official = ?", *s.Official))
	}
	text := s.foldedText()
	if text != "" {
		found.first = []lazr.SQL{lazr.Expr(foldedName+" = ?", text), startsWith(foldedName, text)}
	}
	if s.Autocomplete {
		return found.and(startsWith(foldedName, text)), nil
	}
	for given := range strings.FieldsSeq(s.Text) {
		w := word{given, []lazr.SQL{lazr.Expr("owner_id IN (SELECT id FROM people WHERE name = ?)", fold(given))}}
		for _, column := range exact {
			w.orElse = append(w.orElse, lazr.Expr(column+" = ?", fold(given)))
		}
		if found.words = append(found.words, w); len(found.words) > maxWords {
			return found, lazr.Invalid("text", "Must have at most %d words.", maxWords)
		}
	}
	return found, nil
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
