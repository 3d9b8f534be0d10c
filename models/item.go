package models

import (
	"cmp"
	"context"
	"iter"
)

// Item is a charm or a bundle, in a list of both. One of its fields is nil.
type Item struct {
	Charm  *CharmView
	Bundle *BundleView
}

// ItemSearch is a search over both kinds.
type ItemSearch struct {
	CharmSearch
	NoCharms, NoBundles bool
	Limit               int // 0 for none
}

// SearchItems yields what [Charms.Search] and [Bundles.Search] find, in their order and
// in flat memory. It ends after yielding an error.
func SearchItems(ctx context.Context, in ItemSearch) (iter.Seq2[Item, error], error) {
	var charms, bundles []ranking
	var err error
	if !in.NoCharms {
		charms, err = in.charms().tiers(ctx)
	}
	if err == nil && !in.NoBundles && !in.needsCharm() {
		bundles, err = in.bundles().tiers(ctx)
	}
	return viewEach(ctx, merge(ctx, charms, bundles, in.Limit, func(a, b standing) int {
		return cmp.Or(in.closeness(a.name)-in.closeness(b.name), a.community-b.community, b.downloads-a.downloads)
	})), err
}

// FrontPage yields a section of both kinds: all that is featured, or else the first ten.
func FrontPage(ctx context.Context, which Section) iter.Seq2[Item, error] {
	return viewEach(ctx, which.standings(ctx))
}

// FrontPageSections yields each section as [FrontPage] does, with one turn at the server's memory for all.
func FrontPageSections(ctx context.Context) iter.Seq2[Section, iter.Seq2[Item, error]] {
	return func(yield func(Section, iter.Seq2[Item, error]) bool) {
		v := new(viewer)
		defer v.close()
		for _, which := range []Section{SectionNew, SectionPopular, SectionFeatured} {
			if !yield(which, v.each(ctx, which.standings(ctx))) {
				return
			}
		}
	}
}

func (s Section) standings(ctx context.Context) iter.Seq2[standing, error] {
	limit, compare := 10, func(a, b standing) int { return b.created.Compare(a.created.Time) }
	switch s {
	case SectionFeatured:
		limit = 0
	case SectionPopular:
		compare = func(a, b standing) int { return b.downloads - a.downloads }
	}
	return merge(ctx, []ranking{s.ranking()}, []ranking{s.ranking()}, limit, compare)
}

// merge merges two runs of rankings that are each in an order already.
func merge(ctx context.Context, charms, bundles []ranking, limit int, compare func(a, b standing) int) iter.Seq2[standing, error] {
	return func(yield func(standing, error) bool) {
		nextCharm, stopCharms := iter.Pull2(charmTable.standings(ctx, limit, charms...))
		defer stopCharms()
		nextBundle, stopBundles := iter.Pull2(bundleTable.standings(ctx, limit, bundles...))
		defer stopBundles()
		charm, charmErr, hasCharm := nextCharm()
		bundle, bundleErr, hasBundle := nextBundle()
		for count := 0; limit == 0 || count < limit; count++ {
			first := charm
			switch err := cmp.Or(charmErr, bundleErr); {
			case err != nil:
				yield(standing{}, err)
				return
			case !hasCharm && !hasBundle:
				return
			case !hasCharm || hasBundle && compare(bundle, charm) < 0:
				first = bundle
				bundle, bundleErr, hasBundle = nextBundle()
			default:
				charm, charmErr, hasCharm = nextCharm()
			}
			if !yield(first, nil) {
				return
			}
		}
	}
}
