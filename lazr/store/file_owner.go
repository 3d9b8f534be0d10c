package store

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/quota"
)

// longestUpload is how long a file is held for a request that is never seen to end.
const longestUpload = time.Hour

// chargeFile counts a file against the context's owner, if it has one, or refuses it. It runs
// in the transaction that adds the file's row, so uploads at once cannot pass the quota together.
func (db *DB) chargeFile(ctx context.Context, file File, size int64) error {
	owner, owned := quota.OwnerOf(ctx)
	if !owned {
		return nil
	}
	heldUntil := time.Now().Add(longestUpload)
	_, err := db.Bun(ctx).ExecContext(ctx, `INSERT INTO lazr_file_owners VALUES (?, ?, ?)
		ON CONFLICT (owner_id, file_id) DO UPDATE SET held_until = excluded.held_until`, owner.ID, file, heldUntil)
	if err != nil || owner.Limit == 0 {
		return err
	}
	db.AfterCommit(ctx, func() { quota.AtEnd(ctx, func() { db.releaseFile(ctx, owner, file, heldUntil) }) })
	used, err := db.usedBeside(ctx, owner, file)
	if err != nil || used+size <= owner.Limit {
		return err
	}
	if err := db.sweepFilesOf(ctx, owner); err != nil {
		return err
	}
	if used, err = db.usedBeside(ctx, owner, file); err != nil || used+size <= owner.Limit {
		return err
	}
	return &core.Error{Status: http.StatusRequestEntityTooLarge, Code: "over_quota", Message: fmt.Sprintf(
		"This file has %s, and your other files have %s. Together they are over your quota of %s.", inBytes(size), inBytes(used), inBytes(owner.Limit))}
}

// inBytes gives the exact figure too, since rounded ones may not add up.
func inBytes(size int64) string {
	if size < 1<<10 {
		return fmt.Sprintf("%d bytes", size)
	}
	return fmt.Sprintf("%s (%d bytes)", humanize.IBytes(uint64(size)), size)
}

// usedBeside is the size of an owner's content, other than one file's. Equal content counts once.
func (db *DB) usedBeside(ctx context.Context, owner quota.Owner, file File) (used int64, err error) {
	_, err = db.Lookup(ctx, `SELECT CAST(coalesce(sum(size), 0) AS BIGINT) FROM (
		SELECT DISTINCT sha256, size FROM lazr_file_owners JOIN lazr_files ON id = file_id
		WHERE owner_id = ? AND sha256 <> (SELECT sha256 FROM lazr_files WHERE id = ?)) AS contents`, []any{owner.ID, string(file)}, &used)
	return used, err
}

// sweepFilesOf removes an owner's files that nothing refers to and no upload holds.
func (db *DB) sweepFilesOf(ctx context.Context, owner quota.Owner) error {
	unused, err := db.unusedFiles(ctx)
	if err != nil {
		return err
	}
	_, err = db.removeFiles(ctx, func(q bun.QueryBuilder) bun.QueryBuilder {
		return unused(q).Where("id IN (SELECT file_id FROM lazr_file_owners WHERE owner_id = ?)", owner.ID).
			Where("NOT EXISTS (SELECT 1 FROM lazr_file_owners WHERE file_id = lazr_files.id AND held_until > ?)", time.Now())
	})
	return err
}

// releaseFile ends a hold, unless a later upload has renewed it. If this fails, the hold runs out by itself.
func (db *DB) releaseFile(ctx context.Context, owner quota.Owner, file File, heldUntil time.Time) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
	defer cancel()
	_ = db.Write(ctx, func(ctx context.Context) error {
		_, err := db.Bun(ctx).ExecContext(ctx, "UPDATE lazr_file_owners SET held_until = ? WHERE owner_id = ? AND file_id = ? AND held_until = ?",
			time.Unix(0, 0), owner.ID, file, heldUntil)
		return err
	})
}
