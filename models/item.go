package models

import (
	"cmp"
	"context"
	"iter"
	"time"

	"github.com/gantry-ws/gantry/lazr"
)

// Item is a charm or a bundle, in a list of both. One of its fields is nil.
type Item struct {
	Charm  *CharmView
	Bundle *BundleView
}

// standing is what lists of both kinds are ordered by.
type standing struct {
	name      string
	community int // 0 if it is official
	downloads int
	created   time.Time
}

func (i Item) standing() standing {
	community := map[bool]int{false: 1}
	if i.Charm != nil {
		c := i.Charm.Charm
		return standing{c.Name, community[c.IsApproved], c.Downloads, c.DateCreated}
	}
	b := i.Bundle.Bundle
	return standing{b.Name, community[b.Promulgated], b.Downloads, b.DateCreated}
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
	var charms []lazr.List[Charm]
	var bundles []lazr.List[Bundle]
	var err error
	if !in.NoCharms {
		charms, err = in.charms().tiers(ctx)
	}
	if err == nil && !in.NoBundles && !in.needsCharm() {
		bundles, err = in.bundles().tiers(ctx)
	}
	return mergeItems(ctx, charms, bundles, in.Limit, func(a, b standing) int {
		return cmp.Or(in.closeness(a.name)-in.closeness(b.name), a.community-b.community, b.downloads-a.downloads)
	}), err
}

// FrontPage yields a section of both kinds: all that is featured, or else the first ten.
func FrontPage(ctx context.Context, which Section) iter.Seq2[Item, error] {
	limit, compare := 10, func(a, b standing) int { return b.created.Compare(a.created) }
	switch which {
	case SectionFeatured:
		limit = 0
	case SectionPopular:
		compare = func(a, b standing) int { return b.downloads - a.downloads }
	}
	return mergeItems(ctx, []lazr.List[Charm]{section[Charm](which)}, []lazr.List[Bundle]{section[Bundle](which)}, limit, compare)
}

// mergeItems merges two runs of lists that are each in an order already.
func mergeItems(ctx context.Context, charms []lazr.List[Charm], bundles []lazr.List[Bundle], limit int, compare func(a, b standing) int) iter.Seq2[Item, error] {
	return func(yield func(Item, error) bool) {
		nextCharm, stopCharms := iter.Pull2(viewEach(ctx, limit, viewCharms, charms...))
		defer stopCharms()
		nextBundle, stopBundles := iter.Pull2(viewEach(ctx, limit, viewBundles, bundles...))
		defer stopBundles()
		charm, charmErr, _ := nextCharm()
		bundle, bundleErr, _ := nextBundle()
		for count := 0; limit == 0 || count < limit; count++ {
			item := Item{Charm: charm}
			switch err := cmp.Or(charmErr, bundleErr); {
			case err != nil:
				yield(Item{}, err)
				return
			case charm == nil && bundle == nil:
				return
			case charm == nil || bundle != nil && compare(Item{Bundle: bundle}.standing(), item.standing()) < 0:
				item = Item{Bundle: bundle}
				bundle, bundleErr, _ = nextBundle()
			default:
				charm, charmErr, _ = nextCharm()
			}
			if !yield(item, nil) {
				return
			}
		}
	}
}

// viewChunk is how many entries are turned into views at once.
const viewChunk = 250

// viewEach yields the views of some lists' entries, or of the first ones if there is a limit.
func viewEach[T, View any](ctx context.Context, limit int, view func(context.Context, []*T) ([]*View, error), lists ...lazr.List[T]) iter.Seq2[*View, error] {
	return func(yield func(*View, error) bool) {
		emit := func(entries []*T, err error) bool {
			var views []*View
			if err == nil {
				views, err = view(ctx, entries)
			}
			if err != nil {
				yield(nil, err)
				return false
			}
			for _, v := range views {
				if !yield(v, nil) {
					return false
				}
			}
			return true
		}
		var chunk []*T
		for _, list := range lists {
			if 0 < limit && limit <= viewChunk {
				entries, err := list.Take(ctx, limit-len(chunk))
				if chunk = append(chunk, entries...); err != nil {
					emit(nil, err)
					return
				}
				continue
			}
			for entry, err := range list.Each(ctx) {
				if chunk = append(chunk, entry); err != nil || len(chunk) == viewChunk {
					if !emit(chunk, err) {
						return
					}
					chunk = nil
				}
			}
		}
		emit(chunk, nil)
	}
}
