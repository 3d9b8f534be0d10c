package store

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/uptrace/bun"
)

// The ledger is two tables, since a program from before lazr_scripts may share the database.
const (
	createLedger  = "CREATE TABLE IF NOT EXISTS lazr_migrations (source TEXT NOT NULL, name TEXT NOT NULL, PRIMARY KEY (source, name))"
	createScripts = "CREATE TABLE IF NOT EXISTS lazr_scripts (source TEXT NOT NULL, name TEXT NOT NULL, script TEXT NOT NULL, PRIMARY KEY (source, name))"
)

// migration is a row of lazr_migrations.
type migration struct {
	Source string `json:"source"`
	Name   string `json:"name"`
}

// ledger is what a database says of its migrations.
type ledger struct {
	applied []migration
	scripts map[migration]string // as they were run, for those that have been recorded
}

func (db *DB) hasTable(ctx context.Context, conn bun.IDB, name string) (exists bool, err error) {
	query := "SELECT count(*) > 0 FROM sqlite_schema WHERE name = ?"
	if db.Postgres() {
		query = "SELECT count(*) > 0 FROM pg_tables WHERE tablename = ? AND schemaname = current_schema()"
	}
	err = conn.QueryRowContext(ctx, query, name).Scan(&exists)
	return exists, err
}

func (db *DB) readLedger(ctx context.Context, conn bun.IDB) (ledger, error) {
	l := ledger{scripts: map[migration]string{}}
	if exists, err := db.hasTable(ctx, conn, "lazr_migrations"); !exists {
		return l, err
	}
	order := "rowid" // as they were applied
	if db.Postgres() {
		order = "source, name"
	}
	if err := conn.NewRaw("SELECT source, name FROM lazr_migrations ORDER BY "+order).Scan(ctx, &l.applied); err != nil {
		return l, err
	}
	if exists, err := db.hasTable(ctx, conn, "lazr_scripts"); !exists {
		return l, err
	}
	if db.Postgres() { // a role that was granted each table by name does without
		var granted bool
		if err := conn.QueryRowContext(ctx, "SELECT has_table_privilege('lazr_scripts', 'SELECT')").Scan(&granted); !granted {
			return l, err
		}
	}
	var rows []struct{ Source, Name, Script string }
	err := conn.NewRaw("SELECT source, name, script FROM lazr_scripts").Scan(ctx, &rows)
	for _, row := range rows {
		l.scripts[migration{row.Source, row.Name}] = row.Script
	}
	return l, err
}

func (l ledger) pending(scripts []script) ([]script, error) {
	for _, done := range l.applied {
		ours := slices.ContainsFunc(scripts, func(s script) bool { return s.Source == done.Source })
		if ours && !slices.ContainsFunc(scripts, func(s script) bool { return s.migration == done }) {
			return nil, fmt.Errorf("the database is from a newer release: it has the migration %s of %s; upgrade this program", done.Name, done.Source)
		}
	}
	return slices.DeleteFunc(slices.Clone(scripts), func(s script) bool { return slices.Contains(l.applied, s.migration) }), nil
}

// unrecorded returns the scripts that were applied by a program which kept no copy.
func (l ledger) unrecorded(scripts []script) []script {
	return slices.DeleteFunc(slices.Clone(scripts), func(s script) bool {
		_, recorded := l.scripts[s.migration]
		return recorded || !slices.Contains(l.applied, s.migration)
	})
}

func record(ctx context.Context, tx bun.Tx, scripts ...script) error {
	for _, s := range scripts {
		const keep = "INSERT INTO lazr_scripts VALUES ($1, $2, $3) ON CONFLICT (source, name) DO UPDATE SET script = excluded.script"
		if _, err := tx.Tx.ExecContext(ctx, keep, s.Source, s.Name, s.sql); err != nil {
			return err
		}
	}
	return nil
}

// EditedMigrations returns a sentence, with a remedy, for each applied migration whose
// file had been edited when [DB.Migrate] last ran. Comments, spacing, line endings and
// what only the other kind of database runs are no edit.
func (db *DB) EditedMigrations() []string {
	if last := db.migrated.Load(); last != nil {
		return slices.Clone(last.edits)
	}
	return nil
}

func (db *DB) editsSince(l ledger, scripts []script) (edits []string) {
	for _, s := range scripts {
		applied, recorded := l.scripts[s.migration]
		if !recorded || applied == s.sql || !slices.Contains(l.applied, s.migration) {
			continue
		}
		before, after := db.sumOf(applied), db.sumOf(s.sql)
		if consent := "-- edited from " + before + " to " + after; before != after && !strings.Contains(s.sql, consent) {
			edits = append(edits, fmt.Sprintf("the migration %s of %s was edited after it was applied; put it back and make the change "+
				"in a new migration, or, if this database needs no change, add the line %q to it", s.Name, s.Source, consent))
		}
	}
	return edits
}

// sumOf identifies a script by its tokens. Sums are written in migrations, so this cannot change.
func (db *DB) sumOf(sql string) string {
	sum := sha256.New()
	db.writeTokens(sum, strings.ReplaceAll(sql, "\r\n", "\n"))
	return fmt.Sprintf("%.6x", sum.Sum(nil))
}

func (db *DB) writeTokens(w io.Writer, sql string) {
	for _, c := range commandsOf(sql, db.Postgres()) {
		for i, token := range c.tokens {
			if body, found := c.Code(i); found {
				db.writeTokens(w, body)
			} else {
				fmt.Fprintf(w, "%d:%s", len(token), token)
			}
		}
		fmt.Fprint(w, ";")
	}
}
