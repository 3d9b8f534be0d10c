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
	charms, charmErr := in.charms()
	bundles, bundleErr := in.bundles()
	rankings := map[table]ranking{charmTable: charms, bundleTable: bundles}
	if in.NoCharms {
		delete(rankings, charmTable)
	}
	if in.NoBundles || in.needsCharm() {
		delete(rankings, bundleTable)
	}
	return viewEach(ctx, merge(ctx, rankings, in.Limit, func(a, b standing) int {
		return cmp.Or(in.closeness(a.name)-in.closeness(b.name), a.community-b.community, b.downloads-a.downloads)
	})), cmp.Or(charmErr, bundleErr)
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
	return merge(ctx, map[table]ranking{charmTable: s.ranking(), bundleTable: s.ranking()}, limit, compare)
}

// merge merges the rankings of charms and of bundles, either of which may be left out.
func merge(ctx context.Context, rankings map[table]ranking, limit int, compare func(a, b standing) int) iter.Seq2[standing, error] {
	standingsOf := func(t table) iter.Seq2[standing, error] {
		if r, wanted := rankings[t]; wanted {
			return t.standings(ctx, limit, r)
		}
		return func(func(standing, error) bool) {}
	}
	return func(yield func(standing, error) bool) {
		nextCharm, stopCharms := iter.Pull2(standingsOf(charmTable))
		defer stopCharms()
		nextBundle, stopBundles := iter.Pull2(standingsOf(bundleTable))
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
