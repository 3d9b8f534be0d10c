package store

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/uptrace/bun"
)

// appliedScripts returns the script of every applied migration, or none if any is unknown.
// A program's own come before the database's copies, since they are what a restore will run.
func (l ledger) appliedScripts(own []script) []script {
	scripts := slices.DeleteFunc(slices.Clone(own), func(s script) bool { return !slices.Contains(l.applied, s.migration) })
	if len(scripts) == len(l.applied) {
		return scripts
	}
	scripts = nil
	for _, m := range l.applied {
		sql, known := l.scripts[m]
		if at := slices.IndexFunc(own, func(s script) bool { return s.migration == m }); at >= 0 {
			sql = own[at].sql
		} else if !known {
			return nil
		}
		scripts = append(scripts, script{m, sql})
	}
	return scripts
}

// restorable returns the catalog, unless something in it would fail a restore.
func (db *DB) restorable(ctx context.Context, tx bun.Tx, scripts []script) (catalog, error) {
	c, err := db.catalogOf(ctx, tx, scripts)
	if err == nil && !db.Postgres() {
		err = errors.Join(checkSQLiteRows(ctx, tx, c.tables), db.compareWithNew(ctx, c.tables, scripts))
	}
	var strays []string
	for _, t := range c.tables {
		if t.origin == stray {
			strays = append(strays, "the table "+t.String())
			continue
		}
		for _, column := range t.columns {
			if column.Origin == stray {
				strays = append(strays, "the column "+column.Name+" of "+t.String())
			}
		}
	}
	for _, r := range c.relations {
		if r.Origin == stray && r.Kind == "S" {
			strays = append(strays, "the sequence "+r.qualified().String())
		} else if r.Origin == stray && r.Root != r.OID && !r.Spared {
			strays = append(strays, "the partition "+r.qualified().String())
		}
	}
	if len(strays) > 0 {
		err = errors.Join(err, fmt.Errorf("no migration makes %s, so a backup could not be restored; drop it, "+
			"or apply a migration that makes it, as with CREATE TABLE IF NOT EXISTS", strings.Join(strays, " or ")))
	}
	return c, err
}

// compareWithNew runs the scripts on an SQLite database in memory, and so finds the origin of each table and column.
func (db *DB) compareWithNew(ctx context.Context, tables []table, scripts []script) error {
	if len(scripts) == 0 {
		return nil
	}
	steps, err := db.plan(scripts)
	if err != nil {
		return err
	}
	scratch := sqlitePool("/scratch", 1, "mode=memory&_pragma=foreign_keys(1)")
	defer scratch.Close()
	var made []table
	err = scratch.RunInTx(ctx, nil, func(ctx context.Context, tx bun.Tx) (err error) {
		if err := executeAll(ctx, tx, createLedger, createScripts); err != nil {
			return err
		}
		if err = db.run(ctx, tx, steps, true); err == nil {
			made, err = sqliteTables(ctx, tx)
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("a backup could not be restored, since the migrations fail on a new database: %w", err)
	}
	for i, t := range tables {
		at := slices.IndexFunc(made, func(m table) bool { return strings.EqualFold(m.Name, t.Name) })
		if tables[i].origin = migrated; at < 0 {
			tables[i].origin = stray
			continue
		}
		for j, c := range t.columns {
			if t.columns[j].Origin = migrated; made[at].columnIndex(c.Name) < 0 {
				t.columns[j].Origin = stray
			}
		}
		for _, c := range made[at].columns {
			if c.Required && t.columnIndex(c.Name) < 0 {
				err = errors.Join(err, fmt.Errorf("the table %s lacks the column %s, which its migrations require; add it again", t, c.Name))
			}
		}
	}
	return err
}

var contentless = regexp.MustCompile(`(?is)^CREATE VIRTUAL TABLE.*\bcontent\s*=\s*(''|"")`)

// checkSQLiteRows finds rows that a restore would refuse or cannot be given. SQLite's other clients ignore foreign keys by default.
func checkSQLiteRows(ctx context.Context, tx bun.Tx, tables []table) error {
	for _, t := range tables {
		orphans, err := orphansOf(ctx, tx, t.Name)
		if err != nil {
			return fmt.Errorf("the table %s: %w", t, err)
		}
		if len(orphans) > 0 {
			return fmt.Errorf("the table %s has rows that refer to none of %s, so a backup could not be restored; "+
				"mend or delete those that PRAGMA foreign_key_check lists", t, orphans[0].Parent)
		}
		var definition string
		if err := tx.QueryRowContext(ctx, "SELECT sql FROM sqlite_schema WHERE type = 'table' AND name = ?", t.Name).Scan(&definition); err != nil {
			return err
		}
		if contentless.MatchString(definition) {
			return fmt.Errorf("the table %s keeps no copy of its text, so a backup could not fill it; have a migration replace it with one that does", t)
		}
	}
	return nil
}
