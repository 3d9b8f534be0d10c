package models

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/changes"
	"github.com/gantry-ws/gantry/models/internal/charmfile"
	"github.com/gantry-ws/gantry/models/internal/source"
)

// CharmUpload is the arguments of [Charms.Upload].
type CharmUpload struct {
	Archive *lazr.Upload `lazr:"archive,required" example:"wiki.charm" doc:"The charm, zipped."`
	Series  *string      `lazr:"series,like=series" doc:"The series, if not those that its metadata names."`
	Owner   *Person      `lazr:"owner" doc:"A team of yours to own it, if not you."`
	SourceArguments

	parsed *charmfile.Charm
	staged stagedFile
}

// Prepare implements [lazr.Preparer].
func (in *CharmUpload) Prepare(ctx context.Context) error {
	owner, err := ownerFor(ctx, in.Owner)
	if err != nil {
		return err
	}
	if err := in.read(ctx); err != nil {
		return invalidFile("archive", err)
	}
	if in.Series != nil {
		in.parsed.Series = []string{*in.Series}
	}
	if len(in.parsed.Series) == 0 {
		return lazr.Invalid("series", "Required input is missing, since the charm's metadata names none.")
	}
	return invalidFile("archive", in.stage(ctx, owner))
}

func (in *CharmUpload) read(ctx context.Context) error {
	return readMetered(ctx, in.Archive, func(content *source.Meter) (err error) {
		in.parsed, err = charmfile.Read(content, in.Archive.Size(), lazr.LimitsOf(ctx).Depth)
		return err
	})
}

// stage readies a charm whose series are settled.
func (in *CharmUpload) stage(ctx context.Context, owner *Person) (err error) {
	in.parsed.Categories = slices.DeleteFunc(in.parsed.Categories, func(name string) bool {
		unfit := !isCategoryName(name)
		if unfit {
			in.parsed.Warnings = append(in.parsed.Warnings, fmt.Sprintf("the category %.100s was left out: it is too long, or cannot be part of a URL", name))
		}
		return unfit
	})
	if err := in.checkSize(ctx, owner); err != nil {
		return err
	}
	in.staged, err = stage(ctx, in.Archive, in.parsed.Name+".charm", zipType)
	return err
}

func (in *CharmUpload) checkSize(ctx context.Context, owner *Person) error {
	p, copies := in.parsed, len(in.parsed.Series)
	charm := Charm{Provides: p.Provides, Requires: p.Requires, Options: p.Options}
	err := footprint{
		bytes:   copies * storedBytes(p, in.source()),
		indexed: copies * indexedBytes([]string{p.Summary}, []string{p.Description}, charm.metadataText()),
		rows:    copies * (len(p.Provides) + len(p.Requires) + len(p.Categories)),
	}.check("series")
	if err != nil || copies == 1 {
		return err
	}
	return checkReplaced(ctx, lazr.Expr("SELECT "+charmBytes+" + "+charmRevisionBytes+` AS bytes FROM charms AS c
		JOIN charm_revisions AS r ON r.charm_id = c.id AND r.number = c.revision WHERE c.owner_id = ? AND c.name = ? AND c.series IN (?)`,
		owner.ID, p.Name, p.Series), "upload it for one series at a time")
}

func isCategoryName(name string) bool {
	return len([]rune(name)) <= 80 && name != "." && name != ".." && !strings.HasPrefix(name, "+")
}

// Upload adds a charm for each series, or a revision of each whose content differs,
// and returns the first.
func (Charms) Upload(ctx context.Context, in CharmUpload) (*Charm, error) {
	owner, err := ownerFor(ctx, in.Owner)
	if err != nil {
		return nil, err
	}
	var first *Charm
	for _, series := range slices.Backward(in.parsed.Series) {
		if first, _, err = in.add(ctx, owner, series, lazr.CallerOf(ctx).Admin); err != nil {
			return nil, err
		}
	}
	return first, nil
}

// add stores the upload for one series. A trusted revision of an approved charm
// becomes its official one.
func (in *CharmUpload) add(ctx context.Context, owner *Person, series string, trusted bool) (*Charm, Outcome, error) {
	charm, err := orNil(owner.Charms().Where("series = ? AND name = ?", series, in.parsed.Name).First(ctx))
	if err != nil {
		return nil, 0, err
	}
	previous, outcome := &CharmRevision{Number: -1}, Added
	if charm != nil {
		if previous, err = charm.RevisionNumbered(ctx, charm.Revision); err != nil {
			return nil, 0, err
		}
		if previous.Digest == in.parsed.Digest {
			if trusted && charm.IsApproved && charm.isAhead() {
				return charm, Updated, charm.TransitionToStatus(ctx, Transition{To: CharmApproved, By: lazr.CallerOf(ctx)})
			}
			return charm, Unchanged, nil
		}
		outcome = Updated
	}
	revision, err := in.revision(ctx, previous.Number+1)
	if err != nil {
		return nil, 0, err
	}
	if charm == nil {
		charm = &Charm{Owner: owner, Series: series, Name: in.parsed.Name, Status: CharmUnreviewed, DateCreated: revision.DateCreated}
		charm.adopt(revision, previous)
		err = lazr.Insert(ctx, charm)
	} else {
		revision.WasOfficial = trusted && charm.IsApproved
		err = lazr.Update(ctx, charm, func() { charm.adopt(revision, previous) })
	}
	if err != nil {
		return nil, 0, err
	}
	return charm, outcome, charm.record(ctx, revision)
}

func (in *CharmUpload) revision(ctx context.Context, number int) (*CharmRevision, error) {
	archive, err := in.staged.store(ctx)
	p := in.parsed
	return &CharmRevision{
		Number: number, DateCreated: now(), Digest: p.Digest, Archive: archive, Source: in.source(), Branch: in.Location,
		Summary: p.Summary, Description: p.Description, Maintainers: p.Maintainers, Categories: p.Categories,
		IsSubordinate: p.Subordinate, Provides: p.Provides, Requires: p.Requires, Peers: p.Peers, Options: p.Options,
		FileRevision: p.Revision, Files: p.Files, Warnings: p.Warnings,
	}, err
}

// adopt makes a revision the newest. An edit outlives one that leaves that text alone.
func (c *Charm) adopt(revision, previous *CharmRevision) {
	if revision.Summary != previous.Summary {
		c.Summary = revision.Summary
	}
	if revision.Description != previous.Description {
		c.Description = revision.Description
	}
	if revision.WasOfficial {
		c.OfficialRevision = new(revision.Number)
	}
	c.Revision, c.Archive, c.IsSubordinate = revision.Number, revision.Archive, revision.IsSubordinate
	c.Provides, c.Requires, c.Options = revision.Provides, revision.Requires, revision.Options
}

type charmCategory struct {
	bun.BaseModel `bun:"table:charm_categories"`

	CharmID, CategoryID int64
	Position            int
}

// record stores the revision that the charm has adopted, and files the charm by it.
func (c *Charm) record(ctx context.Context, revision *CharmRevision) error {
	revision.Charm = c
	if err := lazr.Insert(ctx, revision); err != nil {
		return err
	}
	if err := c.fileUnder(ctx, revision.Categories); err != nil || c.listedRevision() != revision.Number {
		return err
	}
	return c.indexTerms(ctx, revision)
}

// fileUnder makes some categories the charm's only ones.
func (c *Charm) fileUnder(ctx context.Context, names []string) error {
	had, err := categoryNames(ctx, "charm", "position", []int64{c.ID})
	if err != nil || slices.Equal(had[c.ID], names) {
		return err
	}
	var links []charmCategory
	for position, name := range names {
		category, err := categoryNamed(ctx, name)
		if err != nil {
			return err
		}
		links = append(links, charmCategory{CharmID: c.ID, CategoryID: category.ID, Position: position})
	}
	if err := replaceRows(ctx, "charm_id", c.ID, links); err != nil {
		return err
	}
	return changes.Note(ctx, c, "categories")
}
