package models

import (
	"context"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/bundlefile"
	"github.com/gantry-ws/gantry/models/internal/charmfile"
)

// BasketUpload is the arguments of [Bundles.ImportBasket].
type BasketUpload struct {
	Name    string       `lazr:"name,required" example:"blog" doc:"The basket's name. A flat bundle with no name of its own takes it too."`
	Content *lazr.Upload `lazr:"content,required" example:"bundle.yaml" doc:"A bundles.yaml or bundle.yaml, or a zip that holds one."`
	Owner   *Person      `lazr:"owner" doc:"A team of yours to own the bundles, if not you."`
	SourceArguments

	parsed *bundlefile.Basket
	staged stagedFile
	// These are for one transaction.
	archive lazr.File
	charms  map[charmfile.URL]*CharmRevision // nil if the catalog lacks it
}

// Prepare implements [lazr.Preparer].
func (in *BasketUpload) Prepare(ctx context.Context) error {
	return invalidFile("content", in.read(ctx))
}

func (in *BasketUpload) read(ctx context.Context) (err error) {
	if !bundlefile.IsName(in.Name) {
		return lazr.Invalid("name", "%.120q cannot name a basket: %s.", in.Name, bundlefile.NameRule)
	}
	if in.parsed, err = bundlefile.Read(in.Content, in.Content.Size(), in.Name, lazr.LimitsOf(ctx).Depth); err != nil {
		return err
	}
	packed, err := in.parsed.Zip()
	if err == nil {
		in.staged, err = stage(ctx, uploadOf(packed, "", ""), in.Name+".zip", zipType)
	}
	return err
}

// ImportBasket adds a basket's bundles. If anything in it has changed, each gets a
// revision with the basket's next number. One that it no longer has stays as it was.
func (Bundles) ImportBasket(ctx context.Context, in BasketUpload) ([]*Bundle, error) {
	owner, err := ownerFor(ctx, in.Owner)
	if err != nil {
		return nil, err
	}
	bundles, _, err := in.add(ctx, owner, lazr.CallerOf(ctx).Admin)
	return bundles, err
}

// add stores the basket. A trusted revision of a promulgated bundle becomes its
// official one.
func (in *BasketUpload) add(ctx context.Context, owner *Person, trusted bool) ([]*Bundle, Outcome, error) {
	newest, err := lazr.Select[BundleRevision]().
		Where("EXISTS (SELECT 1 FROM bundles WHERE id = bundle_id AND basket_revision = number)").
		Where("bundle_id IN (SELECT id FROM bundles WHERE owner_id = ? AND basket_name = ?)", owner.ID, in.Name).All(ctx)
	if err != nil {
		return nil, 0, err
	}
	previous, number := map[string]*BundleRevision{}, 1
	for _, revision := range newest {
		previous[revision.Bundle.Name], number = revision, max(number, revision.Number+1)
	}
	outcome := Unchanged
	switch {
	case len(newest) == 0:
		outcome = Added
	case slices.ContainsFunc(in.parsed.Bundles, func(b *bundlefile.Bundle) bool {
		return previous[b.Name] == nil || previous[b.Name].Digest != in.parsed.Digest
	}):
		outcome = Updated
	}
	var bundles []*Bundle
	isRevised := outcome != Unchanged
	if isRevised {
		in.charms = map[charmfile.URL]*CharmRevision{}
		in.archive, err = in.staged.store(ctx)
	}
	for _, parsed := range in.parsed.Bundles {
		revision := previous[parsed.Name]
		switch {
		case err != nil:
		case isRevised:
			revision, err = in.addRevision(ctx, owner, parsed, number, revision, trusted)
		case trusted && revision.Bundle.Promulgated && revision.Bundle.isAhead():
			outcome, err = Updated, revision.Bundle.SetPromulgated(ctx, true)
		}
		if err != nil {
			return nil, 0, err
		}
		bundles = append(bundles, revision.Bundle)
	}
	return bundles, outcome, nil
}

func (in *BasketUpload) addRevision(ctx context.Context, owner *Person, parsed *bundlefile.Bundle, number int, previous *BundleRevision, trusted bool) (*BundleRevision, error) {
	revision, err := in.revision(ctx, owner, parsed, number)
	if err != nil {
		return nil, err
	}
	if previous == nil {
		previous = &BundleRevision{Bundle: &Bundle{Owner: owner, BasketName: in.Name, Name: parsed.Name, DateCreated: revision.DateCreated, Data: revision.Data}}
		if err := lazr.Insert(ctx, previous.Bundle); err != nil {
			return nil, err
		}
	}
	b := previous.Bundle
	revision.Bundle, revision.WasOfficial = b, trusted && b.OfficialRevision != nil
	if err := lazr.Insert(ctx, revision); err != nil {
		return nil, err
	}
	if err := replaceRows(ctx, "revision_id", revision.ID, servicesOf(revision, owner, parsed)); err != nil {
		return nil, err
	}
	return revision, lazr.Update(ctx, b, func() {
		b.BasketRevision, b.Series, b.Data = number, parsed.Series, revision.Data
		if revision.Description != previous.Description { // an edit outlives one that leaves it alone
			b.Description = revision.Description
		}
		if revision.WasOfficial {
			b.OfficialRevision = &number
		}
	})
}

func (in *BasketUpload) revision(ctx context.Context, owner *Person, parsed *bundlefile.Bundle, number int) (*BundleRevision, error) {
	var err error
	data := parsed.Data(func(service bundlefile.Service, option string) (has, known bool) {
		service.Charm.Revision = nil
		charm, seen := in.charms[service.Charm]
		if !seen && err == nil {
			charm, err = charmOf(ctx, service, owner.Name)
			in.charms[service.Charm] = charm
		}
		if charm != nil {
			_, has = charm.Options[option]
		}
		return has, charm != nil
	})
	return &BundleRevision{
		Number: number, DateCreated: now(), Digest: in.parsed.Digest, Archive: in.archive, Files: in.parsed.FileList(),
		Description: parsed.Description, Data: data, Source: in.source(), Warnings: in.parsed.Warnings,
	}, err
}

// charmOf returns the newest revision of a service's charm, or nil. A local charm is
// taken for the bundle's owner's.
func charmOf(ctx context.Context, service bundlefile.Service, owner string) (*CharmRevision, error) {
	url := service.Charm
	if url.Revision = nil; url.Local {
		url.Owner = owner
	}
	_, revision, err := revisionAt(ctx, url)
	return orNil(revision, err)
}

func servicesOf(revision *BundleRevision, owner *Person, parsed *bundlefile.Bundle) []bundleService {
	var services []bundleService
	for _, service := range parsed.Services {
		url := service.Charm
		if url.Local {
			url.Owner = owner.Name
		}
		branch, _, _ := strings.Cut(service.Branch, "@")
		services = append(services, bundleService{
			RevisionID: revision.ID, Name: service.Name, Branch: branch,
			CharmOwner: url.Owner, CharmSeries: url.Series, CharmName: url.Name, CharmRevision: url.Revision,
		})
	}
	return services
}
