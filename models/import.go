package models

import (
	"context"
	"errors"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/charmfile"
)

// Outcome is what an upload did.
type Outcome int

// The outcomes, from least to most.
const (
	Unchanged Outcome = iota
	Updated
	Added
)

func (o Outcome) String() string { return [...]string{"unchanged", "updated", "added"}[o] }

// Importer adds what is on disk to the catalog, by the same rules as an upload.
type Importer struct {
	Owner    *Person
	Series   string // for every charm, if it is set
	Approved bool   // approve the charms and promulgate the bundles
	Public   bool   // publish the packages
}

// Imported says what came of one item.
type Imported struct {
	Outcome  Outcome
	Names    []string // as the store knows them
	Warnings []string
}

// AsOperator returns a caller with every right and no account, for commands.
func AsOperator() lazr.Caller {
	return lazr.Caller{ID: -1, Name: "operator", Admin: true, Write: true, Private: true}
}

// Check refuses settings with which nothing could be imported.
func (im Importer) Check() error {
	if im.Series != "" && !charmfile.IsSeries(im.Series) {
		return errors.New("--series must be lower-case letters and digits, starting with a letter")
	}
	return nil
}

// Import adds one item in one transaction.
func (im Importer) Import(ctx context.Context, item Importable) (result Imported, err error) {
	if item.failure != nil {
		return result, item.failure
	}
	file, warnings, err := item.open(lazr.SpoolDir(ctx))
	if err != nil {
		return result, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return result, err
	}
	add, err := map[itemKind]func(context.Context, Importable, *lazr.Upload) (addition, error){
		charmItem: im.prepareCharm, bundleItem: im.prepareBasket, packageItem: im.preparePackage, snapItem: im.preparePackage,
	}[item.kind](ctx, item, lazr.NewUpload(file, info.Size(), "", ""))
	if err != nil {
		return result, err
	}
	err = lazr.Transact(ctx, func(ctx context.Context) error {
		result = Imported{}
		return add(ctx, &result)
	})
	result.Warnings = append(warnings, result.Warnings...)
	return result, err
}

// addition stores an item that has been read.
type addition func(context.Context, *Imported) error

func (im Importer) prepareCharm(ctx context.Context, item Importable, archive *lazr.Upload) (addition, error) {
	in := &CharmUpload{Archive: archive, SourceArguments: item.history(ctx)}
	if err := in.read(ctx); err != nil {
		return nil, err
	}
	parsed := in.parsed
	switch above := item.seriesAbove(); {
	case im.Series != "":
		parsed.Series = []string{im.Series}
	case len(parsed.Series) > 0:
	case above != "":
		parsed.Series = []string{above}
	default:
		return nil, errors.New("neither its metadata nor its parent folder names a series; give one with --series")
	}
	return func(ctx context.Context, result *Imported) error {
		for _, series := range parsed.Series {
			charm, outcome, err := in.add(ctx, im.Owner, series, im.Approved)
			if err == nil && im.Approved && !charm.IsApproved {
				outcome, err = max(outcome, Updated), charm.TransitionToStatus(ctx, Transition{To: CharmApproved, By: lazr.CallerOf(ctx)})
			}
			if err != nil {
				return err
			}
			result.Outcome, result.Warnings = max(result.Outcome, outcome), parsed.Warnings
			result.Names = append(result.Names, "cs:"+charm.id(charm.Revision, im.Approved))
		}
		return nil
	}, in.stage(ctx, im.Owner)
}

func (im Importer) prepareBasket(ctx context.Context, item Importable, content *lazr.Upload) (addition, error) {
	in := &BasketUpload{Name: item.basketName(), Content: content, SourceArguments: item.history(ctx)}
	return func(ctx context.Context, result *Imported) error {
		bundles, outcome, err := in.add(ctx, im.Owner, im.Approved)
		result.Outcome, result.Warnings = outcome, in.parsed.Warnings
		for _, b := range bundles {
			if err == nil && im.Approved && !b.Promulgated {
				result.Outcome, err = max(outcome, Updated), b.SetPromulgated(ctx, true)
			}
			result.Names = append(result.Names, "bundle:"+b.id(b.BasketRevision))
		}
		return err
	}, in.read(ctx, im.Owner)
}

func (im Importer) preparePackage(ctx context.Context, _ Importable, archive *lazr.Upload) (addition, error) {
	in := &PackageUpload{Archive: archive, IsPublic: im.Public, Enabled: true}
	return func(ctx context.Context, result *Imported) (err error) {
		if snap := in.snap; snap != nil {
			result.Names, result.Warnings = []string{snap.Name + "." + im.Owner.Name, snap.Version}, snap.Warnings
			_, result.Outcome, err = in.addSnap(ctx, im.Owner)
			return err
		}
		result.Names, result.Warnings = []string{in.parsed.FullName}, in.parsed.Warnings
		same, err := orNil(im.Owner.Packages().
			Where("full_name = ? AND EXISTS (SELECT 1 FROM releases WHERE package_id = package.id AND digest = ?)", in.parsed.FullName, in.parsed.Digest).First(ctx))
		switch {
		case err != nil:
		case same == nil:
			result.Outcome = Added
			_, err = in.add(ctx, im.Owner)
		case im.Public && !same.IsPublic:
			result.Outcome, err = Updated, lazr.Update(ctx, same, func() { same.IsPublic = true })
		}
		return err
	}, in.read(ctx)
}
