package store

import (
	"context"
	"slices"
	"time"

	"github.com/uptrace/bun"
)

// SweepFiles removes the files that no foreign key refers to, and returns how many.
// It spares those stored within an age, whose uploads may be about to commit.
// Index each referring column, since it is searched for every file.
func (db *DB) SweepFiles(ctx context.Context, age time.Duration) (int, error) {
	unused, err := db.unusedFiles(ctx)
	if err != nil {
		return 0, err
	}
	before := time.Now().Add(-age)
	return db.removeFiles(ctx, func(q bun.QueryBuilder) bun.QueryBuilder { return unused(q.Where("stored < ?", before)) })
}

// removeFiles removes the files that meet some conditions, a few in each transaction.
func (db *DB) removeFiles(ctx context.Context, unused func(bun.QueryBuilder) bun.QueryBuilder) (int, error) {
	var candidates []struct{ ID, SHA256 string }
	if err := db.Bun(ctx).NewSelect().Table("lazr_files").Column("id", "sha256").ApplyQueryBuilder(unused).Scan(ctx, &candidates); err != nil {
		return 0, err
	}
	removed := 0
	for batch := range slices.Chunk(candidates, 50) {
		var ids, digests []string
		for _, candidate := range batch {
			ids, digests = append(ids, candidate.ID), append(digests, candidate.SHA256)
		}
		var gone []string
		err := db.Write(ctx, func(ctx context.Context) error {
			gone = nil
			err := db.Bun(ctx).NewDelete().Table("lazr_files").Where("id IN (?)", bun.List(ids)).ApplyQueryBuilder(unused).Returning("id").Scan(ctx, &gone)
			if err != nil || len(gone) == 0 {
				return err
			}
			_, err = db.Bun(ctx).ExecContext(ctx, `DELETE FROM lazr_file_owners WHERE file_id IN (?); DELETE FROM lazr_chunks WHERE sha256 IN (?)
				AND NOT EXISTS (SELECT 1 FROM lazr_files WHERE lazr_files.sha256 = lazr_chunks.sha256)`, bun.List(gone), bun.List(digests))
			return err
		})
		if err != nil {
			return removed, err
		}
		removed += len(gone)
	}
	return removed, nil
}

// unusedFiles returns the conditions on lazr_files, from the database's own catalog.
func (db *DB) unusedFiles(ctx context.Context) (func(bun.QueryBuilder) bun.QueryBuilder, error) {
	find := `SELECT printf('"%w"', t.name) AS holder, printf('"%w"', k."from") AS field
		FROM sqlite_schema AS t, pragma_foreign_key_list(t.name) AS k WHERE t.type = 'table' AND lower(k."table") = 'lazr_files'`
	if db.Postgres() {
		find = `SELECT conrelid::regclass::text AS holder, quote_ident(attname) AS field FROM pg_constraint
			JOIN pg_attribute ON attrelid = conrelid AND attnum = conkey[1] WHERE confrelid = 'lazr_files'::regclass`
	}
	var references []struct{ Holder, Field string }
	err := db.Bun(ctx).NewRaw(find).Scan(ctx, &references)
	return func(q bun.QueryBuilder) bun.QueryBuilder {
		for _, r := range references {
			q = q.Where("NOT EXISTS (SELECT 1 FROM ? AS holder WHERE holder.? = lazr_files.id)", bun.Safe(r.Holder), bun.Safe(r.Field))
		}
		return q
	}, err
}
