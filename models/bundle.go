package models

import (
	"context"
	"encoding/json"
	"io"
	"time"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
)

// Bundle is one owner's line of revisions of a bundle. It repeats what its newest
// revision says.
type Bundle struct {
	ID             int64 `bun:",pk,autoincrement"`
	OwnerID        int64
	Name           string          `lazr:"name,sortable,filterable" example:"single" doc:"Its name within its basket."`
	BasketName     string          `lazr:"basket_name,sortable,filterable,searchable" example:"wiki" doc:"The name of the file of bundles that it came in."`
	BasketRevision int             `lazr:"basket_revision" doc:"The newest revision of the basket that has it."`
	Owner          *Person         `lazr:"owner,filterable" bun:"rel:belongs-to" doc:"The person or team that it belongs to."`
	Title          string          `lazr:"title,writable,searchable" example:"A wiki and its database" jsonschema:"maxLength=500" doc:"What it is, in a line."`
	Description    string          `lazr:"description,writable,searchable" jsonschema:"maxLength=100000" doc:"What it does. An edit lasts until a revision changes the description."`
	Series         string          `lazr:"series,sortable,filterable" doc:"The series that its charms default to, or empty."`
	Promulgated    bool            `lazr:"promulgated,sortable,filterable" bun:"is_official" doc:"Whether it is the official bundle of its basket and name. Turning it on does what promulgate does."`
	IsFeatured     bool            `lazr:"is_featured,writable,since=1.0,filterable" doc:"Whether the front page shows it."`
	Downloads      int             `lazr:"downloads,sortable,filterable" doc:"How many deployments of it have been reported."`
	DateCreated    time.Time       `lazr:"date_created,sortable,filterable" doc:"When it was first imported."`
	Data           json.RawMessage `lazr:"data" doc:"The bundle with all that it inherits: its applications under services, and its relations as pairs."`
	Warnings       []string        `lazr:"warnings" bun:",scanonly" doc:"What was sloppy in the file of its newest revision, and which other bundles there were skipped."`

	FoldedName       string
	OfficialRevision *int `lazr:"official_revision" doc:"The revision that its official id serves, while it is promulgated."`
}

// NewestWarnings gives [Bundle.Warnings].
func NewestWarnings(lazr.Caller) lazr.SQL {
	return lazr.Expr("SELECT r.warnings FROM bundle_revisions AS r WHERE r.bundle_id = bundle.id AND r.number = bundle.basket_revision")
}

// BundleRevision is a bundle as one revision of its basket had it.
type BundleRevision struct {
	ID          int64 `bun:",pk,autoincrement"`
	BundleID    int64
	Bundle      *Bundle         `lazr:"bundle" bun:"rel:belongs-to" doc:"The bundle."`
	Number      int             `lazr:"number,sortable,filterable" doc:"The basket's revision, from 1."`
	DateCreated time.Time       `lazr:"date_created" doc:"When it was imported."`
	Description string          `lazr:"description" doc:"The description in its file."`
	Data        json.RawMessage `lazr:"data" doc:"The bundle with all that it inherits."`
	Source      Source          `lazr:"source" doc:"Where its file came from, so far as that is known."`
	Warnings    []string        `lazr:"warnings" doc:"What was sloppy in its file."`
	Archive     lazr.File       `lazr:"archive" doc:"A zip of the basket's file as it was written, and any README."`

	Files       []string
	Digest      string // of the whole basket
	WasOfficial bool   // an administrator has promulgated or imported it
}

// OpenFile opens one of the revision's Files.
func (r *BundleRevision) OpenFile(ctx context.Context, name string) (io.ReadCloser, error) {
	return openPacked(ctx, r.Archive, r.Files, name)
}

// bundleService is the charm that a service of a revision names.
type bundleService struct {
	bun.BaseModel `bun:"table:bundle_services"`

	RevisionID                         int64
	Name                               string
	CharmOwner, CharmSeries, CharmName string
	CharmRevision                      *int
	Branch                             string
}

// BeforeSave implements [lazr.BeforeSaver].
func (b *Bundle) BeforeSave(context.Context) error {
	b.FoldedName, b.Promulgated = fold(b.Name), b.OfficialRevision != nil
	return nil
}

// AfterSave does nothing.
//
// Deprecated: the engine indexes searchable text. After plain SQL, call [lazr.Reindex].
func (*Bundle) AfterSave(context.Context) error { return nil }

// CharmsText gives the searchable text of [Bundle.Charms]: the names or branches in its newest revision.
func (b *Bundle) CharmsText(ctx context.Context) (charms []string, err error) {
	err = lazr.DB(ctx).NewRaw(`SELECT CASE WHEN charm_name = '' THEN branch ELSE charm_name END FROM bundle_services JOIN bundle_revisions ON id = revision_id
		WHERE bundle_id = ? AND number = ? ORDER BY name`, b.ID, b.BasketRevision).Scan(ctx, &charms)
	return charms, err
}

// SetPromulgated makes the newest revision the official one, or withdraws the bundle.
func (b *Bundle) SetPromulgated(ctx context.Context, promulgated bool) error {
	if !promulgated {
		return lazr.Update(ctx, b, func() { b.OfficialRevision = nil })
	}
	rival, err := orNil(lazr.Select[Bundle]().
		Where("basket_name = ? AND name = ? AND is_official AND id <> ?", b.BasketName, b.Name, b.ID).First(ctx))
	if err != nil {
		return err
	}
	if rival != nil {
		return lazr.Conflict("promulgated: The official %s/%s is already that of %s.", b.BasketName, b.Name, rival.Owner.Name)
	}
	if _, err := lazr.DB(ctx).ExecContext(ctx, "UPDATE bundle_revisions SET was_official = TRUE WHERE bundle_id = ? AND number = ?", b.ID, b.BasketRevision); err != nil {
		return err
	}
	return lazr.Update(ctx, b, func() { b.OfficialRevision = new(b.BasketRevision) })
}

// Promulgate makes the newest revision the official one.
func (b *Bundle) Promulgate(ctx context.Context, _ lazr.None) error {
	return b.SetPromulgated(ctx, true)
}

// isAhead reports whether the newest revision is not the official one.
func (b *Bundle) isAhead() bool { return !b.Promulgated || *b.OfficialRevision != b.BasketRevision }

// Revisions lists the bundle's revisions, oldest first.
func (b *Bundle) Revisions() lazr.List[BundleRevision] {
	return lazr.Select[BundleRevision]().Where("bundle_id = ?", b.ID).OrderBy("number")
}

// serviceCharms joins each service to the charms that it can mean. A branch that some
// revision was uploaded from means that charm, unless its name already tells.
const serviceCharms = `SELECT revision_id, service.name AS service, charm_revision, charm_owner, charms.id AS charm_id
	FROM bundle_services AS service JOIN charms ON charms.name = charm_name AND charm_series IN ('', charms.series)
		AND (charm_owner = '' AND charms.is_official OR charms.owner_id IN (SELECT id FROM people WHERE people.name = charm_owner))
	WHERE revision_id IN (?)
	UNION ALL SELECT revision_id, service.name, NULL, '~', upload.charm_id
	FROM bundle_services AS service JOIN charm_revisions AS upload ON upload.branch = service.branch
	WHERE revision_id IN (?) AND service.branch <> '' AND charm_name = ''`

// Charms lists the charms that the newest revision deploys, so far as the catalog has them.
func (b *Bundle) Charms() lazr.List[Charm] {
	newest := lazr.Expr("SELECT id FROM bundle_revisions WHERE bundle_id = ? AND number = ?", b.ID, b.BasketRevision)
	return lazr.Select[Charm]().Where("id IN (SELECT charm_id FROM ("+serviceCharms+") AS deployed)", newest, newest).OrderBy("name")
}

// CountDeployment records that the bundle was deployed.
func (b *Bundle) CountDeployment(ctx context.Context) error {
	return bundleTable.countDownload(ctx, b.ID)
}

// Delete removes the bundle and its revisions.
func (b *Bundle) Delete(ctx context.Context) error { return lazr.Delete(ctx, b) }

// Bundles is the set of all bundles.
type Bundles struct{}
