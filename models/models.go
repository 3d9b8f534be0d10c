// Package models is the catalog: people and teams, and the charms, bundles and
// packages that they own. Every rule about that data is written here, once; the
// APIs only translate. Its functions need a context from a lazr service.
package models

import (
	"context"
	"crypto/rand"
	"embed"
	"encoding/hex"
	"time"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/store"
)

//go:embed migrations
var migrations embed.FS

// Migrations returns the catalog's tables, which refer to the accounts'.
func Migrations() store.Migrations { return store.Migrations{Name: "catalog", Files: migrations} }

// now is the time as precisely as the databases keep it.
func now() time.Time { return time.Now().UTC().Truncate(time.Microsecond) }

// newUID returns 32 random hex digits.
func newUID() string {
	var id [16]byte
	_, _ = rand.Read(id[:]) // it never fails
	return hex.EncodeToString(id[:])
}

// replaceRows makes some rows the only ones of their table that belong to a parent.
func replaceRows[Row any](ctx context.Context, parentColumn string, parentID int64, rows []Row) error {
	_, err := lazr.DB(ctx).NewDelete().Model((*Row)(nil)).Where("? = ?", bun.Ident(parentColumn), parentID).Exec(ctx)
	if err == nil && len(rows) > 0 {
		_, err = lazr.DB(ctx).NewInsert().Model(&rows).Exec(ctx)
	}
	return err
}

// orNil turns a lookup that found nothing into nil.
func orNil[T any](found *T, err error) (*T, error) {
	if lazr.IsNotFound(err) {
		return nil, nil
	}
	return found, err
}
