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
}

// Offers lists the store: the releases of the public, enabled snaps that run on this
// machine, each snap's lowest version first. A name, which has no origin, narrows it
// to the snaps of that name, and only then is License filled.
func Offers(ctx context.Context, name string) ([]Offer, error) {
	named, license := lazr.SQL{}, "''"
	if name != "" {
		named, license = startsWith("full_name", name+"."), "license"
	}
	rows, err := lazr.Query(ctx, lazr.Expr(`SELECT full_name, type, author, description, version, `+license+`, license_version, size, releases.archive, logo, architectures
		FROM packages JOIN releases ON package_id = packages.id WHERE format = ? AND is_public AND enabled AND ? ORDER BY full_name, position`, FormatSnap, named))
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var offers []Offer
	for rows.Next() {
		var o Offer
		var listed []byte
		var architectures []string
		if err := rows.Scan(&o.FullName, &o.Type, &o.Vendor, &o.Description, &o.Version, &o.License, &o.LicenseVersion, &o.Size, &o.Archive, &o.Icon, &listed); err != nil {
			return nil, err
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
