package models

import (
	"context"
	"encoding/json"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/snapfile"
)

// Offer is a release that this machine can install.
type Offer struct {
	FullName, Type, Vendor, Description string
	Version, License, LicenseVersion    string
	Size                                int64
	Archive, Icon                       lazr.File
	Summary                             string

	release int64
}

// inStore is the condition that a package is a public, enabled snap. A name, which has no
// origin, narrows it to the snaps of that name.
func inStore(name string) lazr.SQL {
	named := lazr.SQL{}
	if name != "" {
		named = startsWith("full_name", name+".")
	}
	return lazr.Expr("format = ? AND is_public AND enabled AND ?", FormatSnap, named)
}

// StoreSnaps returns the full names of the store's snaps, or of those with a name.
func StoreSnaps(ctx context.Context, name string) (fullNames []string, err error) {
	rows, err := lazr.Query(ctx, lazr.Expr("SELECT full_name FROM packages WHERE ?", inStore(name)))
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var fullName string
		if err := rows.Scan(&fullName); err != nil {
			return nil, err
		}
		fullNames = append(fullNames, fullName)
	}
	return fullNames, rows.Err()
}

// StoreSnapsWith returns the full names of the store's snaps that have a phrase in their searchable text.
func StoreSnapsWith(ctx context.Context, phrase string) (map[string]bool, error) {
	ids, err := lazr.Select[Package]().Where("?", inStore("")).Containing([]string{phrase}).Keys(ctx, 0)
	if err != nil {
		return nil, err
	}
	var fullName string
	found := map[string]bool{}
	return found, eachRow(ctx, lazr.Expr("SELECT full_name FROM packages WHERE id IN ?", ids), []any{&fullName}, func() { found[fullName] = true })
}

// Offers lists the store: the releases of the public, enabled snaps that run on this
// machine, each snap's lowest version first. A name, which has no origin, narrows it
// to the snaps of that name, and only then is License filled. Its memory grows with the
// store, unlike that of [OffersOf].
func Offers(ctx context.Context, name string) ([]Offer, error) {
	offers, err := offersWhere(ctx, inStore(name))
	for i := 0; name != "" && err == nil && i < len(offers); i++ {
		err = offers[i].ReadLicense(ctx)
	}
	return offers, err
}

// OffersOf is [Offers] for a few snaps, by their full names, and with no licences.
func OffersOf(ctx context.Context, fullNames ...string) ([]Offer, error) {
	return offersWhere(ctx, lazr.Expr("? AND full_name IN (?)", inStore(""), fullNames))
}

// ReadLicense fills License and LicenseVersion.
func (o *Offer) ReadLicense(ctx context.Context) error {
	_, err := lazr.Lookup(ctx, lazr.Expr("SELECT license, license_version FROM releases WHERE id = ?", o.release), &o.License, &o.LicenseVersion)
	return err
}

// offersWhere reads a package's texts with its first release, and the others share them.
func offersWhere(ctx context.Context, condition lazr.SQL) ([]Offer, error) {
	rows, err := lazr.Query(ctx, lazr.Expr(`SELECT releases.id, full_name, type, version, size, releases.archive, logo, architectures,
		CASE position WHEN 0 THEN author END, CASE position WHEN 0 THEN summary END, CASE position WHEN 0 THEN description END
		FROM packages JOIN releases ON package_id = packages.id WHERE ? ORDER BY full_name, position`, condition))
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var offers []Offer
	var o Offer
	for rows.Next() {
		var listed []byte
		var architectures []string
		var vendor, summary, description *string
		if err := rows.Scan(&o.release, &o.FullName, &o.Type, &o.Version, &o.Size, &o.Archive, &o.Icon, &listed, &vendor, &summary, &description); err != nil {
			return nil, err
		}
		if vendor != nil {
			o.Vendor, o.Summary, o.Description = *vendor, *summary, *description
		}
		if err := json.Unmarshal(listed, &architectures); err != nil {
			return nil, err
		}
		if snapfile.RunsHere(architectures) {
			offers = append(offers, o)
		}
	}
	return offers, rows.Err()
}
