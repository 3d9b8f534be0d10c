package models

import (
	"context"
	"strings"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/charmfile"
)

// charmsAt lists the charms that a URL can mean, which are several if it has no series.
func charmsAt(url charmfile.URL) lazr.List[Charm] {
	charms := lazr.Select[Charm]().Where("name = ?", url.Name).OrderBy("-downloads", "id")
	if url.Series != "" {
		charms = charms.Where("series = ?", url.Series)
	}
	if url.Owner == "" {
		return charms.Where("is_official")
	}
	return charms.Where("owner_id IN (SELECT id FROM people WHERE name = ?)", url.Owner)
}

// revisionAt returns the revision that a URL names. One with no owner can name only a
// revision that has been official.
func revisionAt(ctx context.Context, url charmfile.URL) (*Charm, *CharmRevision, error) {
	charm, err := charmsAt(url).First(ctx)
	if err != nil {
		return nil, nil, err
	}
	number := charm.Revision
	if url.Revision != nil {
		number = *url.Revision
	} else if url.Owner == "" {
		number = charm.listedRevision()
	}
	revision, err := charm.RevisionNumbered(ctx, number)
	if err == nil && url.Owner == "" && !revision.WasOfficial {
		err = lazr.NotFound("No such charm revision.")
	}
	return charm, revision, err
}

// CharmURL is the arguments of [Charms.ByURL].
type CharmURL struct {
	URL string `lazr:"url,required" example:"cs:noble/postgresql" jsonschema:"maxLength=500" doc:"As in cs:~owner/noble/wiki-3. All but the name can be left out."`
}

// ByURL returns the charm that a store URL names, or nil.
func (Charms) ByURL(ctx context.Context, in CharmURL) (*Charm, error) {
	url, ok := charmfile.ParseURL(in.URL)
	if !ok || url.Local {
		return nil, lazr.Invalid("url", "Expected a store URL such as cs:noble/wiki or cs:~owner/noble/wiki-3.")
	}
	charm, _, err := revisionAt(ctx, url)
	return orNil(charm, err)
}

// CharmView is one revision of a charm, with all that a store shows of it.
type CharmView struct {
	Charm    *Charm
	Revision *CharmRevision
	// These include the edits made since, if the revision is the newest.
	Summary, Description string
	Categories           []string
	RecentDownloads      int
}

// IsOfficial reports whether the revision can be named with no owner.
func (v *CharmView) IsOfficial() bool { return v.Charm.IsApproved && v.Revision.WasOfficial }

// ID returns the revision's store URL without its scheme.
func (v *CharmView) ID() string { return v.Charm.id(v.Revision.Number, v.IsOfficial()) }

// ViewCharm returns the revision that a store URL, an id or an lp: branch names.
func ViewCharm(ctx context.Context, name string) (*CharmView, error) {
	url, ok := charmfile.ParseURL(name)
	if strings.HasPrefix(name, "lp:") {
		url, ok = charmfile.ParseBranch(name)
		uploaded, err := uploadedFrom(ctx, name)
		if err != nil {
			return nil, err
		}
		if uploaded != nil {
			url, ok = *uploaded, true
		}
	}
	if !ok || url.Local {
		return nil, lazr.NotFound("No such charm.")
	}
	charm, revision, err := revisionAt(ctx, url)
	if err != nil {
		return nil, err
	}
	views := []*CharmView{{Charm: charm, Revision: revision}}
	return views[0], completeCharmViews(ctx, views)
}

// uploadedFrom returns the URL of the revision that came from "lp:branch[@revision]", or
// nil. Anyone can claim a branch, so an official revision is preferred.
func uploadedFrom(ctx context.Context, name string) (*charmfile.URL, error) {
	branch, at, _ := strings.Cut(name, "@")
	var best *CharmRevision
	for revision, err := range lazr.Select[CharmRevision]().Where("branch = ?", branch).OrderBy("-was_official", "-id").Each(ctx) {
		if err != nil {
			return nil, err
		}
		if isExact := revision.Source.Revision == at; best == nil || isExact {
			if best = revision; at == "" || isExact {
				break
			}
		}
	}
	if best == nil {
		return nil, nil
	}
	return &charmfile.URL{Owner: best.Charm.Owner.Name, Series: best.Charm.Series, Name: best.Charm.Name, Revision: &best.Number}, nil
}

// viewCharms shows each charm at its listed revision, in three queries.
func viewCharms(ctx context.Context, charms []*Charm) ([]*CharmView, error) {
	views := make([]*CharmView, len(charms))
	for i, charm := range charms {
		views[i] = &CharmView{Charm: charm}
	}
	if len(views) == 0 {
		return nil, nil
	}
	var revisions []*CharmRevision
	err := lazr.DB(ctx).NewSelect().Model(&revisions).
		Join("JOIN charms ON charms.id = charm_id AND number = coalesce(official_revision, revision)").
		Where("charms.id IN (?)", bun.List(charmIDs(views))).Scan(ctx)
	if err != nil {
		return nil, err
	}
	listed := map[int64]*CharmRevision{}
	for _, revision := range revisions {
		listed[revision.CharmID] = revision
	}
	present := views[:0]
	for _, view := range views {
		if view.Revision = listed[view.Charm.ID]; view.Revision != nil { // or else it has just been deleted
			present = append(present, view)
		}
	}
	return present, completeCharmViews(ctx, present)
}

func charmIDs(views []*CharmView) []int64 {
	ids := make([]int64, len(views))
	for i, view := range views {
		ids[i] = view.Charm.ID
	}
	return ids
}

func completeCharmViews(ctx context.Context, views []*CharmView) error {
	if len(views) == 0 {
		return nil
	}
	downloads, err := charmTable.recentDownloads(ctx, charmIDs(views))
	if err != nil {
		return err
	}
	categories, err := categoryNames(ctx, "charm", "position", charmIDs(views))
	for _, v := range views {
		v.Summary, v.Description, v.Categories = v.Revision.Summary, v.Revision.Description, v.Revision.Categories
		if v.Revision.Number == v.Charm.Revision {
			v.Summary, v.Description, v.Categories = v.Charm.Summary, v.Charm.Description, categories[v.Charm.ID]
		}
		v.RecentDownloads = downloads[v.Charm.ID]
	}
	return err
}
