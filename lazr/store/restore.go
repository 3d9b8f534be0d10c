package store

import (
	"cmp"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/uptrace/bun"
)

// Restore loads what [DB.Backup] wrote into a database that has no tables, all or nothing.
// It applies the migrations that the backup had, loads the rows, and applies the rest. A
// backup with any other migration is refused.
func (db *DB) Restore(ctx context.Context, r io.Reader, sets ...Migrations) error {
	scripts, err := db.allScripts(sets)
	if err != nil {
		return err
	}
	lines, header, err := openBackup(r)
	if err != nil {
		return err
	}
	for _, had := range header.Migrations {
		if !slices.ContainsFunc(scripts, func(s script) bool { return s.migration == had }) {
			return fmt.Errorf("the backup is from a newer release or another program: it has the migration %s of %s", had.Name, had.Source)
		}
	}
	earlier := slices.DeleteFunc(slices.Clone(scripts), func(s script) bool { return !slices.Contains(header.Migrations, s.migration) })
	later := slices.DeleteFunc(slices.Clone(scripts), func(s script) bool { return slices.Contains(header.Migrations, s.migration) })
	steps, err := db.plan(slices.Concat(earlier, later))
	if err != nil {
		return err
	}
	return db.changeSchema(ctx, func(ctx context.Context, tx bun.Tx) error {
		if found, err := db.catalogOf(ctx, tx, earlier); err != nil || len(found.tables) > 0 {
			return cmp.Or(err, errors.New("the database is not empty; restore into a new one"))
		}
		if err := db.reachExtensions(ctx, tx, scripts); err != nil {
			return err
		}
		if err := db.apply(ctx, tx, steps[:len(earlier)], true); err != nil {
			return err
		}
		made, err := db.catalogOf(ctx, tx, earlier)
		if err != nil {
			return err
		}
		if err := db.withoutChecks(ctx, tx, made, func() error { return db.load(ctx, tx, made, header, lines) }); err != nil {
			return err
		}
		return db.apply(ctx, tx, steps[len(earlier):], false)
	})
}

// IsBackup reports whether content starts as a backup does, of any release.
func IsBackup(content io.Reader) bool {
	_, header, _ := openBackup(content) // the format tells
	return header.Format != 0
}

func openBackup(r io.Reader) (lines *json.Decoder, header backupHeader, err error) {
	if unpacked, err := gzip.NewReader(r); err == nil {
		lines = json.NewDecoder(unpacked)
		_ = lines.Decode(&header) // it then has no format
	}
	switch header.Format {
	case backupFormat:
		return lines, header, nil
	case 0:
		return nil, header, errors.New("this is not a backup, or it is damaged")
	}
	return nil, header, fmt.Errorf("the backup is from a newer release: it has format %d", header.Format)
}

func damaged(err error) error { return fmt.Errorf("the backup is damaged or cut short: %w", err) }

func (db *DB) load(ctx context.Context, tx bun.Tx, made catalog, header backupHeader, lines *json.Decoder) (err error) {
	for _, t := range made.tables { // the backup has any rows that migrations add
		err = cmp.Or(err, executeAll(ctx, tx, "DELETE FROM "+t.Quoted()))
	}
	if err == nil && db.Postgres() {
		err = restoreSequences(ctx, tx, made.sequences, header.Sequences)
	}
	var current *loader
	for unfilled, skipping := made.tables, false; err == nil; {
		var line json.RawMessage
		if err := lines.Decode(&line); err != nil {
			return damaged(err)
		}
		if line[0] == '[' && (current != nil || skipping) {
			if !skipping {
				err = current.add(ctx, line)
			}
			continue
		}
		var heading tableHeading
		if err := json.Unmarshal(line, &heading); err != nil {
			return damaged(err)
		}
		if current != nil {
			if err := current.finish(ctx); err != nil {
				return err
			}
		}
		// A program from before lazr_scripts takes it for a table like any other.
		switch current, skipping = nil, heading.Table == "lazr_scripts"; {
		case heading.Table == "":
			if err := lines.Decode(&line); !errors.Is(err, io.EOF) { // gzip's checksum comes last
				return damaged(cmp.Or(err, errors.New("more follows its end")))
			}
			return nil
		case !heading.isSound(header.Database):
			return damaged(fmt.Errorf("the heading of %s is incomplete", heading.Table))
		case !skipping:
			current = &loader{db: db, tx: tx, from: header.Database, heading: heading}
			unfilled, err = current.begin(ctx, unfilled)
		}
	}
	return err
}
