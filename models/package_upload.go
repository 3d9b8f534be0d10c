package models

import (
	"context"
	"slices"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/muranofile"
	"github.com/gantry-ws/gantry/models/internal/snapfile"
	"github.com/gantry-ws/gantry/models/internal/source"
)

// PackageUpload is the arguments of [Packages.Upload].
type PackageUpload struct {
	Archive     *lazr.Upload `lazr:"archive,required" example:"blog.zip" doc:"A Murano package's zip, or a snap."`
	IsPublic    bool         `lazr:"is_public,like=is_public" default:"false"`
	Owner       *Person      `lazr:"owner" doc:"A team of yours to own it, if not you."`
	Enabled     bool         `lazr:"enabled,like=enabled" default:"true"`
	Name        *string      `lazr:"name,like=name" doc:"The name to show, if not the manifest's."`
	Description *string      `lazr:"description,like=description" doc:"The description, if not the manifest's."`
	Tags        []string     `lazr:"tags,like=tags" doc:"Tags to add to the manifest's."`
	Categories  []*Category  `lazr:"categories" doc:"The categories to put it in."`

	parsed *muranofile.Package
	snap   *parsedSnap // in place of parsed
	staged stagedFile
}

// Prepare implements [lazr.Preparer].
func (in *PackageUpload) Prepare(ctx context.Context) error {
	return invalidFile("archive", in.read(ctx))
}

// maxSupplier is the most bytes of a supplier's details, which every list of Murano's carries.
const maxSupplier = 64 << 10

func (in *PackageUpload) read(ctx context.Context) (err error) {
	if snapfile.Is(in.Archive) {
		return in.readSnap(ctx)
	}
	err = readMetered(ctx, in.Archive, func(meter *source.Meter) (err error) {
		in.parsed, err = muranofile.Read(meter, in.Archive.Size(), lazr.LimitsOf(ctx).Depth)
		return err
	})
	if err != nil {
		return err
	}
	if len(in.parsed.Supplier) > maxSupplier {
		return source.Place{File: muranofile.ManifestFile, Key: "Supplier"}.Errorf("it is over the limit of %d KiB", maxSupplier>>10)
	}
	in.staged, err = stage(ctx, in.Archive, in.parsed.FullName+".zip", zipType)
	return err
}

// Upload adds a package, or a release of a snap. The arguments must have been prepared.
func (Packages) Upload(ctx context.Context, in PackageUpload) (*Package, error) {
	owner, err := ownerFor(ctx, in.Owner)
	if err != nil {
		return nil, err
	}
	if in.snap != nil {
		p, _, err := in.addSnap(ctx, owner)
		return p, err
	}
	return in.add(ctx, owner)
}

func (in *PackageUpload) add(ctx context.Context, owner *Person) (*Package, error) {
	p := in.newPackage(owner)
	if err := in.storeFiles(ctx, p); err != nil {
		return nil, err
	}
	if err := lazr.Insert(ctx, p); err != nil {
		return nil, err
	}
	return p, in.finish(ctx, p, &Release{Version: in.parsed.Version, Architecture: "all", Digest: in.parsed.Digest, Archive: p.Archive})
}

// finish gives a stored package its categories and its new release.
func (in *PackageUpload) finish(ctx context.Context, p *Package, release *Release) error {
	if err := p.ChangeCategories(ctx, in.Categories, nil); err != nil {
		return err
	}
	release.Package, release.DateCreated, release.Size, release.Warnings = p, now(), in.Archive.Size(), p.Warnings
	return lazr.Insert(ctx, release)
}

func (in *PackageUpload) newPackage(owner *Person) *Package {
	manifest := in.parsed
	p := &Package{
		UID: newUID(), Owner: owner, Format: FormatMurano, Type: manifest.Type, FullName: manifest.FullName,
		Name: manifest.Name, Description: manifest.Description, Author: manifest.Author, Tags: slices.Clone(manifest.Tags),
		Classes: manifest.Classes, Supplier: manifest.Supplier, Warnings: manifest.Warnings, Enabled: in.Enabled, DateCreated: now(),
	}
	in.override(p)
	return p
}

// override applies the arguments that take the place of what the archive says.
func (in *PackageUpload) override(p *Package) {
	p.IsPublic = p.IsPublic || in.IsPublic
	if in.Name != nil {
		p.Name = *in.Name
	}
	if in.Description != nil {
		p.Description = *in.Description
	}
	for _, tag := range in.Tags {
		if !slices.Contains(p.Tags, tag) {
			p.Tags = append(p.Tags, tag)
		}
	}
}

func (in *PackageUpload) storeFiles(ctx context.Context, p *Package) (err error) {
	p.Archive, err = in.staged.store(ctx)
	for file, resource := range map[*lazr.File]*muranofile.Resource{&p.UI: in.parsed.UI, &p.Logo: in.parsed.Logo, &p.SupplierLogo: in.parsed.SupplierLogo} {
		if resource != nil && err == nil {
			*file, err = uploadOf(resource.Content, resource.Name, resource.MediaType).Store(ctx)
		}
	}
	return err
}
