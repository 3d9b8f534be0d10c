package models

import (
	"context"

	"github.com/gantry-ws/gantry/lazr"
)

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
