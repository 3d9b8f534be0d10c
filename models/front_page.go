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
	return listOf[Charm](in.Section.ranking()), nil
}

// FrontPage lists the bundles of a section.
func (Bundles) FrontPage(_ context.Context, in FrontPageSection) (lazr.List[Bundle], error) {
	return listOf[Bundle](in.Section.ranking()), nil
}

func (s Section) ranking() ranking {
	switch s {
	case SectionPopular:
		return ranking{highest: []string{"downloads"}}
	case SectionFeatured:
		return ranking{where: lazr.Expr("is_featured")}
	default:
		return ranking{}
	}
}
