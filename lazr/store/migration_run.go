package store

import (
	"context"
	"database/sql"
	"fmt"
	"strings"

	"github.com/uptrace/bun"
)

const lockMigrations = "SELECT pg_advisory_xact_lock(hashtext('lazr_migrations.' || current_schema()))"

// changeSchema runs a function in a transaction that has the database to itself, and a ledger.
func (db *DB) changeSchema(ctx context.Context, change func(context.Context, bun.Tx) error) error {
	// Wait for other migrations, then for running writers, with which this one could deadlock.
	writer, opening := db.writer, []string{lockMigrations, createLedger, createScripts, enterAlone}
	options := &sql.TxOptions{Isolation: sql.LevelReadCommitted} // to see what those others did
	if !db.Postgres() {                                          // a script's pragmas and temporary tables end with its connection
		writer, opening, options = sqlitePool(db.path, 1, patient+writing), []string{createLedger, createScripts}, nil
		defer writer.Close()
	}
	defer db.schemaChanges.Add(1)
	return writer.RunInTx(ctx, options, func(ctx context.Context, tx bun.Tx) error {
		if err := executeAll(ctx, tx, opening...); hasPostgresCode(err, postgresNoSchema) {
			return fmt.Errorf("no schema in the search_path exists and may be used; make one with CREATE SCHEMA: %w", err)
		} else if err != nil {
			return err
		}
		return change(ctx, tx)
	})
}

func executeAll(ctx context.Context, tx bun.Tx, statements ...string) error {
	for _, statement := range statements {
		if _, err := tx.Tx.ExecContext(ctx, statement); err != nil {
			return err
		}
	}
	return nil
}

// apply runs some steps and enters them in the ledger. The database is new if it has had no others.
func (db *DB) apply(ctx context.Context, tx bun.Tx, steps []step, isNew bool) error {
	if err := db.run(ctx, tx, steps, isNew); err != nil {
		return err
	}
	for _, s := range steps {
		if _, err := tx.ExecContext(ctx, "INSERT INTO lazr_migrations VALUES (?, ?)", s.Source, s.Name); err != nil {
			return err
		}
		if err := record(ctx, tx, s.script); err != nil {
			return err
		}
	}
	return nil
}

func (db *DB) run(ctx context.Context, tx bun.Tx, steps []step, isNew bool) error {
	if !db.Postgres() {
		return (&sqliteRun{tx: tx, isNew: isNew}).all(ctx, steps)
	}
	for _, s := range steps {
		if err := runOnPostgres(ctx, tx, s.commands); err != nil {
			return s.failed(err)
		}
	}
	return nil
}

// reachExtension puts an installed extension's schema last on the transaction's path.
const reachExtension = `SELECT set_config('search_path', current_setting('search_path') || ', ' || quote_ident(nspname), true)
	FROM pg_extension JOIN pg_namespace ON pg_namespace.oid = extnamespace WHERE extname = ? AND nspname <> ALL (current_schemas(true))`

func runOnPostgres(ctx context.Context, tx bun.Tx, commands []command) error {
	var texts []string
	for _, c := range commands {
		texts = append(texts, c.text)
	}
	err := executeAll(ctx, tx, strings.Join(texts, "\n;\n"))
	if hasPostgresCode(err, postgresNewEnumValue) {
		return fmt.Errorf("%w; pending migrations share one transaction, so put COMMIT after the ADD VALUE", err)
	}
	return err
}

// reachExtensions lets scripts use the extensions that they ask for, wherever those were installed.
func (db *DB) reachExtensions(ctx context.Context, tx bun.Tx, scripts []script) error {
	if !db.Postgres() {
		return nil
	}
	for _, s := range scripts {
		for _, c := range commandsOf(s.sql, true) {
			if extension, _ := c.Object("CREATE", "EXTENSION"); extension.Name != "" {
				if _, err := tx.ExecContext(ctx, reachExtension, extension.Name); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
