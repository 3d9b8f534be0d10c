package models

import (
	"context"
	"database/sql"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/charmfile"
)

// isRevisionAt is the condition on the revision that a URL names. With no series it means the most
// downloaded charm, and with no owner it can name only a revision that has been official.
func isRevisionAt(url charmfile.URL) lazr.SQL {
	charms, number := lazr.Expr("c.owner_id IN (SELECT id FROM people WHERE name = ?)", url.Owner), lazr.Expr("c.revision")
	var allowed lazr.SQL
	if url.Owner == "" {
		charms, number, allowed = lazr.Expr("c.is_official"), lazr.Expr("c.official_revision"), lazr.Expr("was_official")
	}
	if url.Series != "" {
		charms = lazr.Expr("? AND c.series = ?", charms, url.Series)
	}
	if url.Revision != nil {
		number = lazr.Expr("CAST(? AS BIGINT)", *url.Revision)
	}
	return lazr.Expr("(charm_id, number) = (SELECT c.id, ? FROM charms AS c WHERE c.name = ? AND ? ORDER BY c.downloads DESC, c.id LIMIT 1) AND ?",
		number, url.Name, charms, allowed)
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
	return orNil(lazr.Select[Charm]().Where("id IN (SELECT charm_id FROM charm_revisions WHERE ?)", isRevisionAt(url)).First(ctx))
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
	return viewAt(ctx, url)
}

func viewAt(ctx context.Context, url charmfile.URL) (*CharmView, error) {
	var revision sized
	var views map[int64]*CharmView
	found, err := lazr.Lookup(ctx, lazr.Expr("SELECT r.id, "+charmViewBytes+` FROM charm_revisions AS r JOIN charms AS c ON c.id = r.charm_id
		WHERE r.id = (SELECT id FROM charm_revisions WHERE ?)`, isRevisionAt(url)), &revision.id, &revision.bytes)
	if found {
		if err = new(viewer).makeRoom(ctx, revision.bytes); err == nil {
			views, err = viewRevisions(ctx, []int64{revision.id})
		}
	}
	if err == nil && views[revision.id] == nil {
		err = lazr.NotFound("No such charm, or no such revision of it.")
	}
	return views[revision.id], err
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

// viewRevisions returns the views of some revisions by their ids, less any that have just been deleted.
func viewRevisions(ctx context.Context, ids []int64) (map[int64]*CharmView, error) {
	if len(ids) == 0 {
		return nil, nil
	}
	// A charm repeats its newest revision's options, which may be large, so they are read once.
	var revisions []*CharmRevision
	err := lazr.DB(ctx).NewSelect().Model(&revisions).
		Relation("Charm", func(q *bun.SelectQuery) *bun.SelectQuery { return q.ExcludeColumn("options") }).Relation("Charm.Owner").
		Where("?TableAlias.id IN (?)", bun.List(ids)).Scan(ctx)
	if err != nil {
		return nil, err
	}
	views := map[int64]*CharmView{}
	for _, revision := range revisions {
		if revision.Number == revision.Charm.Revision {
			revision.Charm.Options = revision.Options
		} else if err := lazr.DB(ctx).NewSelect().Model(revision.Charm).Column("options").WherePK().Scan(ctx); err != nil && !errors.Is(err, sql.ErrNoRows) {
			return nil, err
		}
		views[revision.ID] = &CharmView{Charm: revision.Charm, Revision: revision}
	}
	return views, completeCharmViews(ctx, slices.Collect(maps.Values(views)))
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
