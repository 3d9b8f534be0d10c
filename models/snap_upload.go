package models

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"path"
	"slices"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/snapfile"
	"github.com/gantry-ws/gantry/models/internal/source"
)

// parsedSnap is an uploaded snap that has been read through.
type parsedSnap struct {
	*snapfile.Snap
	digest string
}

func (s *parsedSnap) architecture() string {
	if len(s.Architectures) > 1 {
		return "multi"
	}
	return s.Architectures[0]
}

func (in *PackageUpload) readSnap(ctx context.Context) error {
	var snap *snapfile.Snap
	digest := sha256.New()
	err := readMetered(ctx, in.Archive, func(meter *source.Meter) (err error) {
		if snap, err = snapfile.Read(meter, in.Archive.Size(), lazr.LimitsOf(ctx).Depth); err != nil {
			return err
		}
		if snap.Type != snapfile.App && !lazr.CallerOf(ctx).Admin {
			return lazr.Forbidden("Only an administrator may upload a snap of the type %s.", snap.Type)
		}
		if err := snap.Check(); err != nil {
			return err
		}
		digest.Reset()
		_, err = io.Copy(digest, io.NewSectionReader(meter, 0, in.Archive.Size()))
		return err
	})
	if err != nil {
		return err
	}
	in.snap = &parsedSnap{snap, hex.EncodeToString(digest.Sum(nil))}
	in.staged, err = stage(ctx, in.Archive, fmt.Sprintf("%s_%s_%s.snap", snap.Name, snap.Version, in.snap.architecture()), "application/vnd.snap")
	return err
}

// addSnap adds a release, and its package if it is the first. The package shows the
// details of its highest version.
func (in *PackageUpload) addSnap(ctx context.Context, owner *Person) (*Package, Outcome, error) {
	snap, fullName := in.snap, in.snap.Name+"."+owner.Name
	p, err := orNil(owner.Packages().Where("format = ? AND full_name = ?", FormatSnap, fullName).First(ctx))
	if err != nil {
		return nil, 0, err
	}
	outcome := Updated
	if p == nil {
		outcome, p = Added, &Package{
			UID: newUID(), Owner: owner, Format: FormatSnap, Type: snap.Type, FullName: fullName, Name: snap.Name,
			Supplier: []byte("{}"), Enabled: in.Enabled, DateCreated: now(),
		}
	}
	var releases []*Release // with none of their long texts
	err = lazr.DB(ctx).NewSelect().Model(&releases).Column("version", "architecture", "digest").Where("package_id = ?", p.ID).Order("position").Scan(ctx)
	if err != nil {
		return nil, 0, err
	}
	same := slices.IndexFunc(releases, func(r *Release) bool { return r.Version == snap.Version && r.Architecture == snap.architecture() })
	switch {
	case p.Type != snap.Type:
		return nil, 0, lazr.Conflict("%s has the type %s, which a release cannot change to %s.", fullName, p.Type, snap.Type)
	case same >= 0 && releases[same].Digest != snap.digest:
		return nil, 0, lazr.Conflict("%s already has version %s for %s, with other bytes.", fullName, snap.Version, snap.architecture())
	case same >= 0 && (p.IsPublic || !in.IsPublic):
		return p, Unchanged, nil
	case same >= 0:
		return p, Updated, lazr.Update(ctx, p, func() { p.IsPublic = true })
	}
	return p, outcome, in.addRelease(ctx, p, releases)
}

func (in *PackageUpload) addRelease(ctx context.Context, p *Package, earlier []*Release) error {
	snap := in.snap
	archive, err := in.staged.store(ctx)
	if err != nil {
		return err
	}
	position := slices.IndexFunc(earlier, func(r *Release) bool { return snapfile.CompareVersions(r.Version, snap.Version) > 0 })
	isHighest, logo := position < 0, p.Logo
	if isHighest {
		position = len(earlier)
	}
	if isHighest && snap.Icon != nil {
		if logo, err = uploadOf(snap.Icon, path.Base(snap.IconPath), snapfile.IconType(snap.Icon)).Store(ctx); err != nil {
			return err
		}
	}
	describe := func() {
		if isHighest {
			p.Archive, p.Logo, p.Author, p.Summary, p.Description = archive, logo, snap.Vendor, snap.Summary, snap.Description
		}
		p.DateUpdated, p.Warnings = now(), snap.Warnings
		in.override(p)
	}
	if len(earlier) == 0 {
		describe()
		err = lazr.Insert(ctx, p)
	} else {
		err = lazr.Update(ctx, p, describe)
	}
	if err != nil {
		return err
	}
	if _, err := lazr.DB(ctx).ExecContext(ctx, "UPDATE releases SET position = position + 1 WHERE package_id = ? AND position >= ?", p.ID, position); err != nil {
		return err
	}
	return in.finish(ctx, p, &Release{
		Version: snap.Version, Architecture: snap.architecture(), Architectures: snap.Architectures, Position: position,
		Digest: snap.digest, Archive: archive, License: snap.License, LicenseVersion: snap.LicenseVersion,
	})
}
