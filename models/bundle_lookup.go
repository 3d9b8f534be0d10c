package models

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/gantry-ws/gantry/lazr"
)

// BundleView is one revision of a bundle, with all that a store shows of it.
type BundleView struct {
	Bundle          *Bundle
	Revision        *BundleRevision
	Charms          map[string]*CharmView // by service, for those that the catalog has, up to 8 MiB of them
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
	named := lazr.Expr("b.owner_id IN (SELECT id FROM people WHERE name = ?)", id.Owner)
	number := lazr.Expr("b.basket_revision")
	if id.Owner == "" {
		named, number = lazr.Expr("b.is_official AND r.was_official"), lazr.Expr("b.official_revision")
	}
	if id.Revision != nil {
		number = lazr.Expr("CAST(? AS BIGINT)", *id.Revision)
	}
	return new(viewer).bundle(ctx, lazr.Expr("b.basket_name = ? AND b.name = ? AND ? AND r.number = ?", id.Basket, id.Name, named, number))
}

// bundle returns the view of the revision r, of a bundle b, that meets a condition.
func (v *viewer) bundle(ctx context.Context, condition lazr.SQL) (*BundleView, error) {
	var own sized
	found, err := lazr.Lookup(ctx, lazr.Expr("SELECT r.id, "+bundleBytes+" + "+bundleRevisionBytes+
		" FROM bundles AS b JOIN bundle_revisions AS r ON r.bundle_id = b.id WHERE ?", condition), &own.id, &own.bytes)
	if err != nil {
		return nil, err
	}
	if !found {
		return nil, lazr.NotFound("No such bundle.")
	}
	deployed, bytes, err := deployedRevisions(ctx, own.id)
	if err == nil {
		err = v.makeRoom(ctx, own.bytes+bytes)
	}
	if err != nil {
		return nil, err
	}
	var revisions []*BundleRevision
	if err := lazr.DB(ctx).NewSelect().Model(&revisions).Relation("Bundle.Owner").Where("?TableAlias.id = ?", own.id).Scan(ctx); err != nil {
		return nil, err
	}
	if len(revisions) == 0 {
		return nil, lazr.NotFound("The bundle has just been deleted.")
	}
	view := &BundleView{Bundle: revisions[0].Bundle, Revision: revisions[0]}
	return view, view.complete(ctx, deployed)
}

func (v *BundleView) complete(ctx context.Context, deployed map[string]int64) error {
	charms, err := viewRevisions(ctx, slices.Compact(slices.Sorted(maps.Values(deployed))))
	if err != nil {
		return err
	}
	v.Charms = map[string]*CharmView{}
	for service, id := range deployed {
		if charms[id] != nil {
			v.Charms[service] = charms[id]
		}
	}
	downloads, err := bundleTable.recentDownloads(ctx, []int64{v.Bundle.ID})
	v.RecentDownloads = downloads[v.Bundle.ID]
	return err
}

// maxDeployed bounds the charms in a bundle's view, where each counts for every service that has it.
const maxDeployed = 8 << 20

// deployedRevisions returns, by service, the ids of the charm revisions that a bundle's revision
// deploys, leaving out those that do not fit. Of several charms the oldest wins. A service gets
// the revision that it names if the catalog has that, and otherwise the listed one.
func deployedRevisions(ctx context.Context, revisionID int64) (ids map[string]int64, bytes int64, err error) {
	var service string
	var charm sized
	ids = map[string]int64{}
	err = eachRow(ctx, lazr.Expr("SELECT service, r.id, "+charmViewBytes+`
		FROM (SELECT service, min(charm_id) AS charm_id, min(charm_revision) AS named, min(charm_owner) AS owner FROM (`+serviceCharms+`) AS meant GROUP BY service) AS d
		JOIN charms AS c ON c.id = d.charm_id JOIN charm_revisions AS r ON r.charm_id = c.id AND r.number = coalesce(
			(SELECT number FROM charm_revisions WHERE charm_id = c.id AND number = d.named AND (was_official OR d.owner <> '')), c.official_revision, c.revision)
		ORDER BY service`, revisionID, revisionID), []any{&service, &charm.id, &charm.bytes}, func() {
		if bytes+charm.bytes <= maxDeployed {
			ids[service], bytes = charm.id, bytes+charm.bytes
		}
	})
	return ids, bytes, err
}
