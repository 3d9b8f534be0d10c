package models

import (
	"context"
	"fmt"
	"slices"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
)

// BundleView is one revision of a bundle, with all that a store shows of it.
type BundleView struct {
	Bundle          *Bundle
	Revision        *BundleRevision
	Charms          map[string]*CharmView // by service, for those that the catalog has
	RecentDownloads int
}

// IsOfficial reports whether the revision can be named with no owner.
func (v *BundleView) IsOfficial() bool { return v.Bundle.Promulgated && v.Revision.WasOfficial }

// ID returns the revision's name, which never changes.
func (v *BundleView) ID() string { return v.Bundle.id(v.Revision.Number) }

func (b *Bundle) id(revision int) string {
	return fmt.Sprintf("~%s/%s/%d/%s", b.Owner.Name, b.BasketName, revision, b.Name)
}

// Description includes any edit made since, if the revision is the newest.
func (v *BundleView) Description() string {
	if v.Revision.Number == v.Bundle.BasketRevision {
		return v.Bundle.Description
	}
	return v.Revision.Description
}

// BundleID names a revision of a bundle.
type BundleID struct {
	Owner        string // empty for the official bundle
	Basket, Name string
	Revision     *int // nil for the newest, or with no owner the official one
}

// ViewBundle returns the revision that an id names.
func ViewBundle(ctx context.Context, id BundleID) (*BundleView, error) {
	named := lazr.Select[Bundle]().Where("basket_name = ? AND name = ?", id.Basket, id.Name)
	if id.Owner == "" {
		named = named.Where("is_official")
	} else {
		named = named.Where("owner_id IN (SELECT id FROM people WHERE name = ?)", id.Owner)
	}
	bundle, err := named.First(ctx)
	if err != nil {
		return nil, err
	}
	number := bundle.BasketRevision
	if id.Revision != nil {
		number = *id.Revision
	} else if id.Owner == "" {
		number = *bundle.OfficialRevision
	}
	revision, err := bundle.revisionNumbered(ctx, number)
	if err != nil {
		return nil, err
	}
	if id.Owner == "" && !revision.WasOfficial {
		return nil, lazr.NotFound("No such bundle revision.")
	}
	view := &BundleView{Bundle: bundle, Revision: revision}
	return view, completeBundleViews(ctx, []*BundleView{view})
}

// viewBundles shows each bundle at its official revision, or else its newest.
func viewBundles(ctx context.Context, bundles []*Bundle) ([]*BundleView, error) {
	ids := make([]int64, len(bundles))
	for i, bundle := range bundles {
		ids[i] = bundle.ID
	}
	if len(ids) == 0 {
		return nil, nil
	}
	var revisions []*BundleRevision
	err := lazr.DB(ctx).NewSelect().Model(&revisions).
		Join("JOIN bundles ON bundles.id = bundle_id AND number = coalesce(official_revision, basket_revision)").
		Where("bundles.id IN (?)", bun.List(ids)).Scan(ctx)
	if err != nil {
		return nil, err
	}
	var views []*BundleView
	for _, bundle := range bundles {
		if at := slices.IndexFunc(revisions, func(r *BundleRevision) bool { return r.BundleID == bundle.ID }); at >= 0 {
			views = append(views, &BundleView{Bundle: bundle, Revision: revisions[at]})
		}
	}
	return views, completeBundleViews(ctx, views)
}

func completeBundleViews(ctx context.Context, views []*BundleView) error {
	var bundleIDs, revisionIDs []int64
	for _, v := range views {
		bundleIDs, revisionIDs = append(bundleIDs, v.Bundle.ID), append(revisionIDs, v.Revision.ID)
	}
	if len(views) == 0 {
		return nil
	}
	downloads, err := bundleTable.recentDownloads(ctx, bundleIDs)
	if err != nil {
		return err
	}
	deployed, err := deployedCharms(ctx, revisionIDs)
	for _, v := range views {
		v.Charms, v.RecentDownloads = deployed[v.Revision.ID], downloads[v.Bundle.ID]
	}
	return err
}

// deployedCharms returns the charms of some revisions, by revision and service. A
// service gets the revision of its charm that it names if the catalog has that, and
// otherwise the listed one.
func deployedCharms(ctx context.Context, revisionIDs []int64) (map[int64]map[string]*CharmView, error) {
	var links []struct {
		RevisionID, CharmID int64
		Service, CharmOwner string
		CharmRevision       *int
	}
	if err := lazr.DB(ctx).NewRaw(serviceCharms+" ORDER BY charm_id DESC", bun.List(revisionIDs), bun.List(revisionIDs)).Scan(ctx, &links); err != nil {
		return nil, err
	}
	var charmIDs []int64
	for _, link := range links {
		charmIDs = append(charmIDs, link.CharmID)
	}
	listed := map[int64]*CharmView{}
	for ids := range slices.Chunk(slices.Compact(charmIDs), viewChunk) {
		for view, err := range viewEach(ctx, 0, viewCharms, lazr.Select[Charm]().Where("id IN (?)", ids)) {
			if err != nil {
				return nil, err
			}
			listed[view.Charm.ID] = view
		}
	}
	deployed := map[int64]map[string]*CharmView{}
	for _, link := range links { // the oldest of several charms comes last, and wins
		view, err := listed[link.CharmID].at(ctx, link.CharmRevision, link.CharmOwner == "")
		if err != nil {
			return nil, err
		}
		if deployed[link.RevisionID] == nil {
			deployed[link.RevisionID] = map[string]*CharmView{}
		}
		if view != nil {
			deployed[link.RevisionID][link.Service] = view
		}
	}
	return deployed, nil
}

// at returns the view of another revision if there is one, or else the view itself.
func (v *CharmView) at(ctx context.Context, number *int, mustBeOfficial bool) (*CharmView, error) {
	if v == nil || number == nil || *number == v.Revision.Number || *number > v.Charm.Revision {
		return v, nil
	}
	revision, err := v.Charm.RevisionNumbered(ctx, *number)
	if err != nil || mustBeOfficial && !revision.WasOfficial {
		return v, err
	}
	other := &CharmView{Charm: v.Charm, Revision: revision}
	return other, completeCharmViews(ctx, []*CharmView{other})
}
