package models

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/bundlefile"
	"github.com/gantry-ws/gantry/models/internal/source"
)

// BasketUpload is the arguments of [Bundles.ImportBasket].
type BasketUpload struct {
	Name    string       `lazr:"name,required" example:"blog" doc:"The basket's name. A flat bundle with no name of its own takes it too."`
	Content *lazr.Upload `lazr:"content,required" example:"bundle.yaml" doc:"A bundles.yaml or bundle.yaml, or a zip that holds one."`
	Owner   *Person      `lazr:"owner" doc:"A team of yours to own the bundles, if not you."`
	SourceArguments

	parsed *bundlefile.Basket
	data   map[string]json.RawMessage // of each bundle, by name
	staged stagedFile
}

// Prepare implements [lazr.Preparer].
func (in *BasketUpload) Prepare(ctx context.Context) error {
	owner, err := ownerFor(ctx, in.Owner)
	if err != nil {
		return err
	}
	return invalidFile("content", in.read(ctx, owner))
}

func (in *BasketUpload) read(ctx context.Context, owner *Person) (err error) {
	if !bundlefile.IsName(in.Name) {
		return lazr.Invalid("name", "%.120q cannot name a basket: %s.", in.Name, bundlefile.NameRule)
	}
	if in.parsed, err = readBasket(ctx, in.Content, in.Name); err != nil {
		return err
	}
	if err := in.applyOverrides(ctx, owner); err != nil {
		return err
	}
	if err := in.checkSize(ctx, owner); err != nil {
		return err
	}
	packed, err := in.parsed.Zip()
	if err == nil {
		in.staged, err = stage(ctx, uploadOf(packed, "", ""), in.Name+".zip", zipType)
	}
	return err
}

func readBasket(ctx context.Context, content *lazr.Upload, name string) (basket *bundlefile.Basket, err error) {
	err = readMetered(ctx, content, func(meter *source.Meter) (err error) {
		basket, err = bundlefile.Read(meter, content.Size(), name, lazr.LimitsOf(ctx).Depth)
		return err
	})
	return basket, err
}

func (in *BasketUpload) applyOverrides(ctx context.Context, owner *Person) (err error) {
	charms := newOptionFinder(in.parsed, owner.Name)
	in.data = map[string]json.RawMessage{}
	for _, parsed := range in.parsed.Bundles {
		in.data[parsed.Name] = parsed.Data(func(service bundlefile.Service, option string) (has, known bool) {
			var options map[string]bool
			if err == nil {
				options, err = charms.optionsOf(ctx, service)
			}
			return options[option], options != nil
		})
	}
	if errors.Is(err, errTooManyCharms) { // the deployer applies the overrides that are left
		return nil
	}
	return err
}

func (in *BasketUpload) checkSize(ctx context.Context, owner *Person) error {
	var total footprint
	shared := storedBytes(in.source(), in.parsed.Warnings, in.parsed.FileList())
	for _, parsed := range in.parsed.Bundles {
		var charms []string
		for _, service := range parsed.Services {
			charms = append(charms, cmp.Or(service.Charm.Name, service.Branch))
		}
		total.bytes += shared + len(parsed.Description) + len(in.data[parsed.Name])
		total.indexed += indexedBytes([]string{parsed.Description}, charms)
	}
	if err := total.check("bundles"); err != nil {
		return err
	}
	return checkReplaced(ctx, lazr.Expr("SELECT "+bundleBytes+" + "+bundleRevisionBytes+` AS bytes FROM bundles AS b
		JOIN bundle_revisions AS r ON r.bundle_id = b.id AND r.number = b.basket_revision WHERE b.owner_id = ? AND b.basket_name = ? AND b.name IN (?)`,
		owner.ID, in.Name, in.names()), "delete those bundles first")
}

func (in *BasketUpload) names() []string { return slices.Collect(maps.Keys(in.data)) }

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
	var number int
	if _, err := lazr.Lookup(ctx, lazr.Expr("SELECT coalesce(max(basket_revision), 0) + 1 FROM bundles WHERE owner_id = ? AND basket_name = ?", owner.ID, in.Name), &number); err != nil {
		return nil, 0, err
	}
	newest, err := lazr.Select[BundleRevision]().
		Where("EXISTS (SELECT 1 FROM bundles WHERE id = bundle_id AND basket_revision = number)").
		Where("bundle_id IN (SELECT id FROM bundles WHERE owner_id = ? AND basket_name = ? AND name IN (?))", owner.ID, in.Name, in.names()).All(ctx)
	if err != nil {
		return nil, 0, err
	}
	previous := map[string]*BundleRevision{}
	for _, revision := range newest {
		previous[revision.Bundle.Name] = revision
	}
	outcome := Unchanged
	switch {
	case number == 1:
		outcome = Added
	case slices.ContainsFunc(in.parsed.Bundles, func(b *bundlefile.Bundle) bool {
		return previous[b.Name] == nil || previous[b.Name].Digest != in.parsed.Digest
	}):
		outcome = Updated
	}
	var bundles []*Bundle
	var archive lazr.File
	isRevised := outcome != Unchanged
	if isRevised {
		archive, err = in.staged.store(ctx)
	}
	for _, parsed := range in.parsed.Bundles {
		revision := previous[parsed.Name]
		switch {
		case err != nil:
		case isRevised:
			revision = in.revision(parsed, number, archive)
			err = in.addRevision(ctx, owner, parsed, revision, previous[parsed.Name], trusted)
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

func (in *BasketUpload) addRevision(ctx context.Context, owner *Person, parsed *bundlefile.Bundle, revision, previous *BundleRevision, trusted bool) error {
	if previous == nil {
		previous = &BundleRevision{Bundle: &Bundle{Owner: owner, BasketName: in.Name, Name: parsed.Name, DateCreated: revision.DateCreated, Data: revision.Data}}
		if err := lazr.Insert(ctx, previous.Bundle); err != nil {
			return err
		}
	}
	b := previous.Bundle
	revision.Bundle, revision.WasOfficial = b, trusted && b.OfficialRevision != nil
	if err := lazr.Insert(ctx, revision); err != nil {
		return err
	}
	if err := replaceRows(ctx, "revision_id", revision.ID, servicesOf(revision, owner, parsed)); err != nil {
		return err
	}
	return lazr.Update(ctx, b, func() {
		b.BasketRevision, b.Series, b.Data = revision.Number, parsed.Series, revision.Data
		if revision.Description != previous.Description { // an edit outlives one that leaves it alone
			b.Description = revision.Description
		}
		if revision.WasOfficial {
			b.OfficialRevision = new(revision.Number)
		}
	})
}

func (in *BasketUpload) revision(parsed *bundlefile.Bundle, number int, archive lazr.File) *BundleRevision {
	return &BundleRevision{
		Number: number, DateCreated: now(), Digest: in.parsed.Digest, Archive: archive, Files: in.parsed.FileList(),
		Description: parsed.Description, Data: in.data[parsed.Name], Source: in.source(), Warnings: in.parsed.Warnings,
	}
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
