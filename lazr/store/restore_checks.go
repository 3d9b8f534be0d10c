package store

import (
	"context"
	"strings"

	"github.com/uptrace/bun"
)

// What takes away the triggers and foreign keys while rows are loaded, and what puts them back.
// SQLite only defers a key, and looks for the children of each parent that comes after them,
// so a key that has no index gets one meanwhile. PostgreSQL alters no table that has deferred checks
// waiting, and its rows need not meet a CHECK that is NOT VALID. Both index trigrams once the texts are
// all there, which is many times quicker.
const (
	sqliteChecks = `SELECT printf('DROP %s "%w"', type, name) AS lift, sql AS restore FROM sqlite_schema
			WHERE type = 'trigger' OR sql LIKE 'CREATE UNIQUE INDEX%' AND instr(sql, ?0)
		UNION ALL SELECT 'SELECT 1', printf('INSERT INTO %s (%s) VALUES (''rebuild'')', name, name) FROM sqlite_schema WHERE type = 'table' AND rootpage = 0 AND ` + isTrigrams + `
		UNION ALL SELECT 'PRAGMA defer_foreign_keys = ON', 'SELECT 1'
		UNION ALL SELECT printf('CREATE INDEX lazr_loading_%d_%d ON "%w" ("%w")', t.rowid, k.id, t.name, k."from"), printf('DROP INDEX lazr_loading_%d_%d', t.rowid, k.id)
		FROM sqlite_schema AS t, pragma_foreign_key_list(t.name) AS k WHERE t.type = 'table' AND k.seq = 0 AND NOT EXISTS (
			SELECT 1 FROM pragma_index_list(t.name) AS i, pragma_index_info(i.name) AS c WHERE NOT i.partial AND c.seqno = 0 AND c.name = k."from")`
	postgresChecks = `SELECT lift, restore FROM (
		SELECT 1 AS turn, format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname) AS lift,
			format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid)) AS restore
		FROM pg_constraint WHERE (contype = 'f' OR contype = 'c' AND NOT convalidated AND conislocal) AND conparentid = 0 AND conrelid IN (?0)
		UNION ALL SELECT 1, format('ALTER TABLE %s DISABLE TRIGGER %I', tgrelid::regclass, tgname),
			format('ALTER TABLE %s ENABLE %s TRIGGER %I', tgrelid::regclass, CASE tgenabled WHEN 'A' THEN 'ALWAYS' END, tgname)
		FROM pg_trigger WHERE NOT tgisinternal AND tgenabled IN ('O', 'A') AND tgrelid IN (?0)
		UNION ALL SELECT 1, format('DROP INDEX %s', indexrelid::regclass), pg_get_indexdef(indexrelid)
		FROM pg_index JOIN pg_class ON oid = indexrelid WHERE starts_with(relname, '` + trigramsPrefix + `') AND indrelid IN (?0)
		UNION ALL SELECT 0, 'SET CONSTRAINTS ALL IMMEDIATE', ''
		UNION ALL SELECT 2, '', format('SET CONSTRAINTS %s.%I DEFERRED', connamespace::regnamespace, conname)
		FROM pg_constraint WHERE condeferred AND conparentid = 0 AND conrelid IN (?0)
	) AS checks ORDER BY turn`
)

// withoutChecks lets rows come in any order, and keeps triggers from doing their work twice.
// The foreign keys are checked before the commit.
func (db *DB) withoutChecks(ctx context.Context, tx bun.Tx, made catalog, load func() error) error {
	list := tx.NewRaw(sqliteChecks, keptMark)
	if db.Postgres() {
		list = tx.NewRaw(postgresChecks, oidsOf(made.relations))
	}
	var lift, restore []string
	if err := list.Scan(ctx, &lift, &restore); err != nil {
		return err
	}
	if err := executeAll(ctx, tx, lift...); err != nil {
		return err
	}
	if err := load(); err != nil {
		return err
	}
	for _, r := range made.relations {
		if r.Kind == "m" && r.Populated {
			restore = append(restore, "REFRESH MATERIALIZED VIEW "+r.qualified().Quoted())
		}
	}
	for _, statement := range restore {
		// The first release lost an index that a rebuild left out, so the rows that it took may not fit it.
		if err := executeAll(ctx, tx, statement); err != nil && (!IsUniqueViolation(err) || !strings.Contains(statement, keptMark)) {
			return err
		}
	}
	return nil
}
