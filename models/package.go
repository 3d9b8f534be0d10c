package models

import (
	"context"
	"encoding/json"
	"io"
	"slices"
	"time"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/changes"
	"github.com/gantry-ws/gantry/models/internal/muranofile"
)

// PackageFormat is the kind of a package's archive.
type PackageFormat string

// The formats.
const (
	FormatMurano PackageFormat = "MURANO"
	FormatSnap   PackageFormat = "SNAP"
)

// Choices implements [lazr.Enum].
func (PackageFormat) Choices() []lazr.Choice {
	return []lazr.Choice{
		{Token: string(FormatMurano), Title: "Murano", Doc: "A zip for OpenStack's application catalog."},
		{Token: string(FormatSnap), Title: "Snap", Doc: "A package for a device."},
	}
}

// Package is an application or library, ready to install.
type Package struct {
	ID          int64 `bun:",pk,autoincrement"`
	OwnerID     int64
	UID         string        `lazr:"id" doc:"32 random hex digits."`
	Format      PackageFormat `lazr:"format,filterable" doc:"The kind of its archive."`
	Type        string        `lazr:"type,filterable" doc:"What its manifest says that it is, such as Application, Library or app."`
	FullName    string        `lazr:"fully_qualified_name,sortable,filterable,searchable" example:"com.example.databases.PostgreSQL" doc:"The name that other packages know it by. An owner has one package of each, and one of each is public."`
	Name        string        `lazr:"name,writable,sortable,filterable,searchable" example:"PostgreSQL" jsonschema:"minLength=1,maxLength=80" doc:"The name to show to people."`
	Summary     string        `lazr:"summary,searchable" jsonschema:"maxLength=1000" doc:"A snap's one line about itself, if its highest version has one."`
	Description string        `lazr:"description,writable,searchable" jsonschema:"maxLength=100000" doc:"What it does."`
	Author      string        `lazr:"author,searchable" doc:"Who its manifest says made it."`
	Tags        []string      `lazr:"tags,writable,searchable" jsonschema:"maxItems=200,uniqueItems=true,minLength=1,maxLength=80" doc:"Words to find it by."`
	Classes     []string      `lazr:"class_definitions,searchable" doc:"The classes that a Murano package defines."`
	IsPublic    bool          `lazr:"is_public,writable,filterable" doc:"Whether anyone may see it."`
	Enabled     bool          `lazr:"enabled,writable,filterable" doc:"Whether it is offered for installing."`
	Owner       *Person       `lazr:"owner,filterable" bun:"rel:belongs-to" doc:"The person or team that it belongs to."`
	DateCreated time.Time     `lazr:"date_created,sortable,filterable" doc:"When it was first uploaded."`
	DateUpdated time.Time     `lazr:"date_updated,sortable,filterable" doc:"When it was last changed."`
	Archive     lazr.File     `lazr:"archive" doc:"The archive of its highest version."`
	Logo        lazr.File     `lazr:"logo,writable" example:"logo.png" doc:"A PNG, JPEG or GIF picture of at most 500 KiB."`
	Warnings    []string      `lazr:"warnings" doc:"Those of the release that was uploaded last."`

	UI, SupplierLogo lazr.File
	Supplier         json.RawMessage
}

// Release is one version of a package, for one architecture.
type Release struct {
	ID           int64 `bun:",pk,autoincrement"`
	PackageID    int64
	Package      *Package  `lazr:"package" bun:"rel:belongs-to" doc:"The package."`
	Version      string    `lazr:"version,filterable" doc:"The version in its manifest."`
	Architecture string    `lazr:"architecture,filterable" doc:"The machines that it runs on: one architecture, multi for several, or all."`
	DateCreated  time.Time `lazr:"date_created" doc:"When it was uploaded."`
	Size         int64     `lazr:"size,sortable,filterable" doc:"The archive's size in bytes."`
	Archive      lazr.File `lazr:"archive" doc:"The archive, as it was uploaded."`
	Warnings     []string  `lazr:"warnings" doc:"What was sloppy or guessed in its files, and each feature of a snap that the device ignores."`

	Digest         string // of a snap's bytes, or of a zip's files however they were packed
	Position       int    // among the package's releases, by version
	Architectures  []string
	License        string // the text, if it must be accepted
	LicenseVersion string
}

// BeforeSave implements [lazr.BeforeSaver]. A full name or a class is had once by each
// owner, and once among the public packages.
func (p *Package) BeforeSave(ctx context.Context) error {
	p.DateUpdated = now()
	rival, err := p.rival(ctx)
	switch {
	case err != nil || rival == nil:
		return err
	case !rival.IsPublic && !lazr.CallerOf(ctx).Private:
		return lazr.Conflict("The package clashes with another of its owner's.")
	case rival.FullName == p.FullName && rival.OwnerID == p.OwnerID:
		return lazr.Conflict("The owner already has a package named %s.", p.FullName)
	case rival.FullName == p.FullName:
		return lazr.Conflict("Another public package is named %s.", p.FullName)
	}
	class := p.Classes[slices.IndexFunc(p.Classes, func(class string) bool { return slices.Contains(rival.Classes, class) })]
	if rival.OwnerID == p.OwnerID {
		return lazr.Conflict("The owner already has a package with the class %s.", class)
	}
	return lazr.Conflict("Another public package has the class %s.", class)
}

// rival looks past what the caller may see: it can only be public, or the same owner's.
func (p *Package) rival(ctx context.Context) (*Package, error) {
	var rivals []*Package
	err := lazr.DB(ctx).NewSelect().Model(&rivals).Column("owner_id", "full_name", "classes", "is_public").
		Where("id IN (SELECT id FROM packages WHERE full_name = ? UNION ALL SELECT package_id FROM package_terms WHERE kind = ? AND term IN (?))",
			p.FullName, classTerm, bun.List(append([]string{""}, p.Classes...))).
		Where("id <> ? AND format = ? AND (owner_id = ? OR is_public AND ?)", p.ID, p.Format, p.OwnerID, p.IsPublic).Limit(1).Scan(ctx)
	if err != nil || len(rivals) == 0 {
		return nil, err
	}
	return rivals[0], nil
}

type packageTerm struct {
	bun.BaseModel `bun:"table:package_terms"`

	PackageID int64
	Kind      termKind
	Term      string
}

// AfterSave implements [lazr.AfterSaver].
func (p *Package) AfterSave(ctx context.Context) error {
	var terms []packageTerm
	for kind, words := range map[termKind][]string{tagTerm: p.Tags, classTerm: p.Classes} {
		for _, word := range words {
			terms = append(terms, packageTerm{PackageID: p.ID, Kind: kind, Term: word})
		}
	}
	return replaceRows(ctx, "package_id", p.ID, terms)
}

// CheckLogo refuses an upload that cannot be a logo, and tells its type from its bytes.
func CheckLogo(_ context.Context, upload *lazr.Upload) error {
	content, err := io.ReadAll(io.LimitReader(upload, muranofile.MaxLogo+1))
	if err == nil {
		upload.MediaType, err = muranofile.LogoType(content)
	}
	return invalidFile("logo", err)
}

// Releases lists the package's releases, lowest version first.
func (p *Package) Releases() lazr.List[Release] {
	return lazr.Select[Release]().Where("package_id = ?", p.ID).OrderBy("position")
}

// Categories lists, by name, the categories that the package is in.
func (p *Package) Categories() lazr.List[Category] {
	return lazr.Select[Category]().Where("id IN (SELECT category_id FROM package_categories WHERE package_id = ?)", p.ID).OrderBy("name")
}

// CategoryNamesOf returns, by id, the sorted names of some packages' categories.
func CategoryNamesOf(ctx context.Context, packages ...*Package) (map[int64][]string, error) {
	ids := []int64{0} // a list in SQL cannot be empty
	for _, p := range packages {
		ids = append(ids, p.ID)
	}
	return categoryNames(ctx, "package", "name", ids)
}

// InCategory is the arguments of [Package.AddCategory] and [Package.RemoveCategory].
type InCategory struct {
	Category *Category `lazr:"category,required" doc:"The category."`
}

// AddCategory puts the package in a category, if it is not there already.
func (p *Package) AddCategory(ctx context.Context, in InCategory) error {
	return p.ChangeCategories(ctx, []*Category{in.Category}, nil)
}

// RemoveCategory takes the package out of a category.
func (p *Package) RemoveCategory(ctx context.Context, in InCategory) error {
	return p.ChangeCategories(ctx, nil, []*Category{in.Category})
}

// ChangeCategories adds the package to some categories, and takes it out of others that it must
// be in. It saves the package only once.
func (p *Package) ChangeCategories(ctx context.Context, add, remove []*Category) error {
	changed := len(remove) > 0
	for _, category := range add {
		added, err := p.changeCategory(ctx, "INSERT INTO package_categories VALUES (?, ?) ON CONFLICT DO NOTHING", category)
		if err != nil {
			return err
		}
		changed = changed || added
	}
	for _, category := range remove {
		if removed, err := p.changeCategory(ctx, "DELETE FROM package_categories WHERE package_id = ? AND category_id = ?", category); err != nil {
			return err
		} else if !removed {
			return lazr.Invalid("category", "The package is not in %s.", category.Name)
		}
	}
	if !changed {
		return nil
	}
	if err := changes.Note(ctx, p, "categories"); err != nil {
		return err
	}
	return lazr.Update(ctx, p, func() { p.DateUpdated = now() })
}

func (p *Package) changeCategory(ctx context.Context, statement string, category *Category) (changed bool, err error) {
	result, err := lazr.DB(ctx).ExecContext(ctx, statement, p.ID, category.ID)
	if err != nil {
		return false, err
	}
	rows, err := result.RowsAffected()
	return rows > 0, err
}

// Delete removes the package and its releases.
func (p *Package) Delete(ctx context.Context) error { return lazr.Delete(ctx, p) }

// Packages is the set of all packages.
type Packages struct{}
