package models

import (
	"context"
	"slices"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/muranofile"
)

// PackageUpload is the arguments of [Packages.Upload].
type PackageUpload struct {
	Archive     *lazr.Upload `lazr:"archive,required" example:"blog.zip" doc:"A Murano package's zip."`
	IsPublic    bool         `lazr:"is_public,like=is_public" default:"false"`
	Owner       *Person      `lazr:"owner" doc:"A team of yours to own it, if not you."`
	Enabled     bool         `lazr:"enabled,like=enabled" default:"true"`
	Name        *string      `lazr:"name,like=name" doc:"The name to show, if not the manifest's."`
	Description *string      `lazr:"description,like=description" doc:"The description, if not the manifest's."`
	Tags        []string     `lazr:"tags,like=tags" doc:"Tags to add to the manifest's."`
	Categories  []*Category  `lazr:"categories" doc:"The categories to put it in."`

	parsed *muranofile.Package
	staged stagedFile
}

// Prepare implements [lazr.Preparer].
func (in *PackageUpload) Prepare(ctx context.Context) error {
	return invalidFile("archive", in.read(ctx))
}

func (in *PackageUpload) read(ctx context.Context) (err error) {
	if in.parsed, err = muranofile.Read(in.Archive, in.Archive.Size()); err != nil {
		return err
	}
	in.staged, err = stage(ctx, in.Archive, in.parsed.FullName+".zip", zipType)
	return err
}

// Upload adds a package. The arguments must have been prepared.
func (Packages) Upload(ctx context.Context, in PackageUpload) (*Package, error) {
	owner, err := ownerFor(ctx, in.Owner)
	if err != nil {
		return nil, err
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
	for _, category := range in.Categories {
		if err := p.AddCategory(ctx, InCategory{category}); err != nil {
			return nil, err
		}
	}
	return p, lazr.Insert(ctx, &Release{
		Package: p, Version: in.parsed.Version, Architecture: "all", DateCreated: p.DateCreated,
		Digest: in.parsed.Digest, Size: in.Archive.Size(), Archive: p.Archive,
	})
}

func (in *PackageUpload) newPackage(owner *Person) *Package {
	manifest := in.parsed
	p := &Package{
		UID: newUID(), Owner: owner, Format: FormatMurano, Type: manifest.Type, FullName: manifest.FullName,
		Name: manifest.Name, Description: manifest.Description, Author: manifest.Author, Tags: slices.Clone(manifest.Tags),
		Classes: manifest.Classes, Supplier: manifest.Supplier, IsPublic: in.IsPublic, Enabled: in.Enabled, DateCreated: now(),
	}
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
	return p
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
