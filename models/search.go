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
	withTerm := func(kind termKind, terms []string) lazr.SQL {
		return among("id IN (SELECT charm_id FROM charm_terms WHERE kind = '"+string(kind)+"' AND term IN (?))", terms)
	}
	charms, err := search[Charm](ctx, charmTable, in.Search, "name")
	return charms.Where("? AND ? AND ? AND ? AND ?",
		among("id IN (SELECT charm_id FROM charm_categories JOIN categories ON categories.id = category_id WHERE categories.name IN (?))", in.Categories),
		withTerm(providesTerm, in.Provides), withTerm(requiresTerm, in.Requires), withTerm(providerTerm, in.Providers),
		among("summary IN (?)", in.Summaries)), err
}

// Search finds bundles by their basket, title, description and charms, or by exactly
// their name, series or owner's name.
func (Bundles) Search(ctx context.Context, in Search) (lazr.List[Bundle], error) {
	return search[Bundle](ctx, bundleTable, in, "folded_name", "folded_name", "series")
}

// search puts an exact name first, then names that start with the text. Within each,
// what is official comes first, then what is most downloaded.
func search[T any](ctx context.Context, in table, s Search, foldedName string, exact ...string) (lazr.List[T], error) {
	name := s.foldedText()
	found, err := startsWith(foldedName, name), error(nil)
	if !s.Autocomplete {
		found, err = in.matching(ctx, s.Text, exact...)
	}
	list := lazr.Select[T]().Where("? AND ? AND ? AND ?", found,
		among("name IN (?)", s.Names), among("series IN (?)", s.Series), among("owner_id IN (SELECT id FROM people WHERE name IN (?))", s.Owners))
	if s.Official != nil {
		list = list.Where("is_official = ?", *s.Official)
	}
	if name != "" {
		list = list.RankBy("CASE WHEN "+foldedName+" = ? THEN 0 WHEN ? THEN 1 ELSE 2 END", name, startsWith(foldedName, name))
	}
	return list.OrderBy("-is_official", "-downloads"), err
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

// Section is a part of the front page.
type Section string

// The sections.
const (
	SectionNew      Section = "NEW"
	SectionPopular  Section = "POPULAR"
	SectionFeatured Section = "FEATURED"
)

// Choices implements [lazr.Enum].
func (Section) Choices() []lazr.Choice {
	return []lazr.Choice{
		{Token: string(SectionNew), Title: "New", Doc: "Everything, newest first."},
		{Token: string(SectionPopular), Title: "Popular", Doc: "Everything, most downloaded first."},
		{Token: string(SectionFeatured), Title: "Featured", Doc: "What administrators have chosen."},
	}
}

// FrontPageSection is the arguments of [Charms.FrontPage] and [Bundles.FrontPage].
type FrontPageSection struct {
	Section Section `lazr:"section,required" doc:"Which part of the front page."`
}

// FrontPage lists the charms of a section.
func (Charms) FrontPage(_ context.Context, in FrontPageSection) (lazr.List[Charm], error) {
	return section[Charm](in.Section), nil
}

// FrontPage lists the bundles of a section.
func (Bundles) FrontPage(_ context.Context, in FrontPageSection) (lazr.List[Bundle], error) {
	return section[Bundle](in.Section), nil
}

func section[T any](which Section) lazr.List[T] {
	switch which {
	case SectionPopular:
		return lazr.Select[T]().OrderBy("-downloads")
	case SectionFeatured:
		return lazr.Select[T]().Where("is_featured").OrderBy("-id")
	default:
		return lazr.Select[T]().OrderBy("-id")
	}
}
