package models

import (
	"context"
	"io"
	"slices"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/charmfile"
)

// CharmRevision is a charm as it was once uploaded.
type CharmRevision struct {
	ID            int64 `bun:",pk,autoincrement"`
	CharmID       int64
	Charm         *Charm              `lazr:"charm" bun:"rel:belongs-to" doc:"The charm."`
	Number        int                 `lazr:"number,sortable,filterable" doc:"Its place among the charm's revisions, from 0."`
	DateCreated   time.Time           `lazr:"date_created,sortable,filterable" doc:"When it was uploaded."`
	Summary       string              `lazr:"summary" doc:"The summary in its metadata."`
	Description   string              `lazr:"description" doc:"The description in its metadata."`
	Maintainers   []Maintainer        `lazr:"maintainers" doc:"Who its metadata says looks after it."`
	Categories    []string            `lazr:"category_names" doc:"The categories and tags in its metadata."`
	IsSubordinate bool                `lazr:"is_subordinate" doc:"Whether it runs beside another charm's units."`
	Provides      map[string]Relation `lazr:"provides" doc:"The relations that it offers, by name."`
	Requires      map[string]Relation `lazr:"requires" doc:"The relations that it needs, by name."`
	Peers         map[string]Relation `lazr:"peers" doc:"The relations among its own units, by name."`
	Options       map[string]Option   `lazr:"options" doc:"Its settings, by name."`
	FileRevision  int                 `lazr:"file_revision" doc:"The number in its revision file, or 0."`
	Source        Source              `lazr:"source" doc:"Where its code came from, so far as that is known."`
	Warnings      []string            `lazr:"warnings" doc:"What was sloppy in its files."`
	Archive       lazr.File           `lazr:"archive" doc:"The zip."`

	Files       []string // those that can be read one by one
	Digest      string   // of its files, however they were zipped
	Branch      string   // Source.Location, to look it up by
	WasOfficial bool     // an administrator has approved or uploaded it
}

// CountDownload records that the archive was fetched.
func (r *CharmRevision) CountDownload(ctx context.Context) error {
	return charmTable.countDownload(ctx, r.CharmID)
}

// HasIcon reports whether the revision has an icon of its own.
func (r *CharmRevision) HasIcon() bool { return slices.Contains(r.Files, charmfile.IconFile) }

// OpenFile opens one of the revision's Files. A link gives its target's content.
func (r *CharmRevision) OpenFile(ctx context.Context, name string) (io.ReadCloser, error) {
	return openPacked(ctx, r.Archive, r.Files, name)
}
