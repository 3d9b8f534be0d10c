package store

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr/internal/sqltext"
)

// Migrations is one program's or library's changes to the schema.
//
// Each is a file NNNN_name.sql, at any depth of Files, and runs once, in order of
// name. It is a text/template, so that one file serves both databases:
//
//	{{id}}           a 64-bit primary key that is generated and never used twice
//	{{text}}         text that sorts by its bytes
//	{{time}}         a time.Time
//	{{bytes}}        a []byte
//	{{decimal}}      an exact number
//	{{json}}         JSON, kept as it was written
//	{{uuid}}         a UUID
//	{{random_uuid}}  a new UUID, as a default or a value
//	{{if postgres}} ... {{else}} ... {{end}}
//
// Pending migrations share one transaction, so a file needs no BEGIN or COMMIT. A table that
// a file rebuilds on SQLite keeps its children, indexes, triggers and highest id.
type Migrations struct {
	Name  string
	Files fs.FS
}

//go:embed migrations
var ownMigrations embed.FS

type script struct {
	migration
	sql string
}

// lastMigration is what [DB.Migrate] was last given, and found.
type lastMigration struct {
	scripts []script
	edits   []string
}

// Migrate applies whatever has not been, all or nothing, after the store's own
// tables. Processes that start together migrate once. A database that a newer
// program has migrated is refused untouched. An applied migration that has been
// edited is no error: see [DB.EditedMigrations].
func (db *DB) Migrate(ctx context.Context, sets ...Migrations) error {
	scripts, err := db.allScripts(sets)
	if err != nil {
		return err
	}
	ledger, err := db.readLedger(ctx, db.readers)
	if err != nil {
		return err
	}
	edits := db.editsSince(ledger, scripts)
	db.migrated.Store(&lastMigration{scripts, edits})
	pending, err := ledger.pending(scripts)
	if err != nil {
		return err
	}
	if len(pending) == 0 {
		if unrecorded := ledger.unrecorded(scripts); len(unrecorded) > 0 {
			_ = db.adopt(ctx, unrecorded) // if the database is busy or only for reading, a later start does it
		}
		return nil
	}
	catchUp := func(ctx context.Context, tx bun.Tx) error { return db.catchUp(ctx, tx, scripts) }
	if err = db.changeSchema(ctx, catchUp); hasPostgresCode(err, postgresNewEnumValue) {
		if err = db.commitEnumValues(ctx, pending); err == nil {
			err = db.changeSchema(ctx, catchUp)
		}
	}
	if err != nil && len(edits) > 0 {
		return fmt.Errorf("%w\nThat may be because %s", err, strings.Join(edits, "\nOr because "))
	}
	return err
}

// catchUp reads the ledger again, since another process may have come first.
func (db *DB) catchUp(ctx context.Context, tx bun.Tx, scripts []script) error {
	ledger, err := db.readLedger(ctx, tx)
	if err != nil {
		return err
	}
	pending, err := ledger.pending(scripts)
	if err != nil {
		return err
	}
	steps, err := db.plan(pending)
	if err != nil {
		return err
	}
	if err := db.reachExtensions(ctx, tx, scripts); err != nil {
		return err
	}
	if err := record(ctx, tx, ledger.unrecorded(scripts)...); err != nil {
		return err
	}
	return db.apply(ctx, tx, steps, len(ledger.applied) == 0)
}

// adopt records some applied scripts as they are now, unless it would have to wait.
func (db *DB) adopt(ctx context.Context, scripts []script) error {
	writer, opening := db.writer, []string{"SET LOCAL lock_timeout = 1", lockMigrations, createScripts}
	if !db.Postgres() {
		writer, opening = sqlitePool(db.path, 1, "_txlock=immediate"), []string{createScripts}
		defer writer.Close()
	}
	return writer.RunInTx(ctx, nil, func(ctx context.Context, tx bun.Tx) error {
		if err := executeAll(ctx, tx, opening...); err != nil {
			return err
		}
		return record(ctx, tx, scripts...)
	})
}

func (db *DB) allScripts(sets []Migrations) ([]script, error) {
	var scripts []script
	for _, set := range append([]Migrations{{"store", ownMigrations}}, sets...) {
		if slices.ContainsFunc(scripts, func(s script) bool { return s.Source == set.Name }) {
			return nil, fmt.Errorf("two sets of migrations are named %q; rename one", set.Name)
		}
		found, err := db.scriptsOf(set)
		if err != nil {
			return nil, fmt.Errorf("the migrations of %s: %w", set.Name, err)
		}
		scripts = append(scripts, found...)
	}
	return scripts, nil
}

func (db *DB) scriptsOf(set Migrations) (scripts []script, err error) {
	if set.Files == nil {
		return nil, errors.New("store.Migrations.Files is not set")
	}
	files, err := sqltext.ReadFiles(set.Files)
	if err != nil {
		return nil, err
	}
	if len(files) == 0 {
		return nil, errors.New(`there is no file named as in 0001_books.sql; write one, as the command "migration new" does`)
	}
	for _, file := range files {
		sql, err := file.Render(db.Postgres())
		if err != nil {
			return nil, err
		}
		scripts = append(scripts, script{migration{set.Name, strings.TrimSuffix(file.Name, ".sql")}, sql})
	}
	return scripts, nil
}
