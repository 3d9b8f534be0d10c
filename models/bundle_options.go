package models

import (
	"context"
	"errors"

	"github.com/uptrace/bun/dialect"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/bundlefile"
	"github.com/gantry-ws/gantry/models/internal/charmfile"
)

// optionFinder tells which of the options that a basket names its charms have.
type optionFinder struct {
	owner  string // of the charms that it calls local
	wanted map[string]bool
	found  map[charmfile.URL]map[string]bool
	bytes  int64
}

// Bounds on the charms that are read for one basket.
const (
	maxConsulted      = 200
	maxConsultedBytes = 16 << 20
)

var errTooManyCharms = errors.New("the basket has too many charms to consult")

func newOptionFinder(basket *bundlefile.Basket, owner string) *optionFinder {
	return &optionFinder{owner: owner, wanted: basket.OptionNames(), found: map[charmfile.URL]map[string]bool{}}
}

// optionsOf answers for the current revision of a service's charm, or gives nil if the catalog lacks it.
func (f *optionFinder) optionsOf(ctx context.Context, service bundlefile.Service) (map[string]bool, error) {
	url := service.Charm
	if url.Revision = nil; url.Local {
		url.Owner = f.owner
	}
	if options, seen := f.found[url]; seen {
		return options, nil
	}
	var id, bytes int64
	exists, err := lazr.Lookup(ctx, lazr.Expr("SELECT id, octet_length(options) FROM charm_revisions WHERE ?", isRevisionAt(url)), &id, &bytes)
	if f.bytes += bytes; len(f.found) >= maxConsulted || f.bytes > maxConsultedBytes {
		return nil, errTooManyCharms
	}
	if f.found[url] = nil; exists {
		f.found[url], err = f.read(ctx, id)
	}
	return f.found[url], err
}

// read leaves the options' defaults and descriptions in the database.
func (f *optionFinder) read(ctx context.Context, revisionID int64) (map[string]bool, error) {
	names := "SELECT key FROM charm_revisions AS r, json_each(r.options) WHERE r.id = ?"
	if lazr.DB(ctx).Dialect().Name() == dialect.PG {
		names = "SELECT json_object_keys(CAST(options AS json)) FROM charm_revisions WHERE id = ?"
	}
	var name string
	options := map[string]bool{}
	return options, eachRow(ctx, lazr.Expr(names, revisionID), []any{&name}, func() {
		if f.wanted[name] {
			options[name] = true
		}
	})
}
