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
	"strings"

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
		if tables, err := db.tables(ctx, tx); err != nil || len(tables) > 0 {
			return cmp.Or(err, errors.New("the database is not empty; restore into a new one"))
		}
		if err := db.reachExtensions(ctx, tx, scripts); err != nil {
			return err
		}
		if err := db.apply(ctx, tx, steps[:len(earlier)], true); err != nil {
			return err
		}
		if err := db.unchecked(ctx, tx, func() error { return db.load(ctx, tx, lines) }); err != nil {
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

// What takes away the triggers and foreign keys while rows are loaded, and what puts them back.
// SQLite only defers a key, and looks for the children of each parent that comes after them,
// so a key that has no index gets one meanwhile.
const (
	sqliteChecks = `SELECT printf('DROP TRIGGER "%w"', name) AS lift, sql AS restore FROM sqlite_schema WHERE type = 'trigger'
		UNION ALL SELECT 'PRAGMA defer_foreign_keys = ON', 'SELECT 1'
		UNION ALL SELECT printf('CREATE INDEX lazr_loading_%d_%d ON "%w" ("%w")', t.rowid, k.id, t.name, k."from"), printf('DROP INDEX lazr_loading_%d_%d', t.rowid, k.id)
		FROM sqlite_schema AS t, pragma_foreign_key_list(t.name) AS k WHERE t.type = 'table' AND k.seq = 0 AND NOT EXISTS (
			SELECT 1 FROM pragma_index_list(t.name) AS i, pragma_index_info(i.name) AS c WHERE NOT i.partial AND c.seqno = 0 AND c.name = k."from")`
	postgresChecks = `WITH ours AS (SELECT oid FROM pg_class WHERE relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema()) AND NOT relispartition)
		SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname) AS lift,
			format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid)) AS restore
		FROM pg_constraint WHERE contype = 'f' AND conparentid = 0 AND conrelid IN (SELECT oid FROM ours)
		UNION ALL SELECT format('ALTER TABLE %s DISABLE TRIGGER %I', tgrelid::regclass, tgname), format('ALTER TABLE %s ENABLE TRIGGER %I', tgrelid::regclass, tgname)
		FROM pg_trigger WHERE NOT tgisinternal AND tgenabled = 'O' AND tgrelid IN (SELECT oid FROM ours)`
)

// unchecked lets rows come in any order, and keeps triggers from doing their work twice.
// The foreign keys are checked before the commit.
func (db *DB) unchecked(ctx context.Context, tx bun.Tx, load func() error) error {
	list := sqliteChecks
	if db.Postgres() {
		list = postgresChecks
	}
	var lift, restore []string
	if err := tx.NewRaw(list).Scan(ctx, &lift, &restore); err != nil {
		return err
	}
	if err := executeAll(ctx, tx, lift...); err != nil {
		return err
	}
	if err := load(); err != nil {
		return err
	}
	return executeAll(ctx, tx, restore...)
}

func damaged(err error) error { return fmt.Errorf("the backup is damaged or cut short: %w", err) }

func (db *DB) load(ctx context.Context, tx bun.Tx, lines *json.Decoder) error {
	tables, err := db.tables(ctx, tx)
	for _, t := range tables { // the backup has any rows that migrations add
		err = cmp.Or(err, executeAll(ctx, tx, "DELETE FROM "+quote(t.name)))
	}
	var current *loader
	for err == nil {
		var line json.RawMessage
		if err := lines.Decode(&line); err != nil {
			return damaged(err)
		}
		if line[0] == '[' && current != nil {
			err = current.add(ctx, line)
			continue
		}
		var heading tableHeading
		if err := json.Unmarshal(line, &heading); err != nil {
			return damaged(err)
		}
		if current != nil {
			err = current.finish(ctx)
		}
		if err == nil && heading.Table == "" {
			if err := lines.Decode(&line); !errors.Is(err, io.EOF) { // gzip's checksum comes last
				return damaged(cmp.Or(err, errors.New("more follows its end")))
			}
			return nil
		}
		if err == nil {
			current, err = db.newLoader(tx, tables, heading)
		}
	}
	return err
}

// loader inserts the rows of one table, several to a statement.
type loader struct {
	db *DB
	tx bun.Tx
	table
	heading tableHeading
	values  []any
	bytes   int
}

const (
	valuesPerInsert = 200
	bytesPerInsert  = 1 << 20
)

func (db *DB) newLoader(tx bun.Tx, tables []table, heading tableHeading) (*loader, error) {
	l := &loader{db: db, tx: tx, table: table{name: heading.Table}, heading: heading}
	at := slices.IndexFunc(tables, func(t table) bool { return t.name == heading.Table })
	if at < 0 || len(heading.Columns) == 0 {
		return nil, fmt.Errorf("the backup has the table %s, which no migration makes", heading.Table)
	}
	for _, name := range heading.Columns {
		position := slices.IndexFunc(tables[at].columns, func(c column) bool { return c.Name == name })
		if position < 0 {
			return nil, fmt.Errorf("the backup has the column %s of %s, which no migration makes", name, heading.Table)
		}
		l.columns = append(l.columns, tables[at].columns[position])
	}
	return l, nil
}

func (l *loader) add(ctx context.Context, line json.RawMessage) error {
	var row []cell
	if err := json.Unmarshal(line, &row); err != nil || len(row) != len(l.columns) {
		return damaged(cmp.Or(err, fmt.Errorf("a row of %s has %d values", l.name, len(row))))
	}
	for i, c := range row {
		l.values = append(l.values, c.valueFor(l.columns[i]))
	}
	if l.bytes += len(line); len(l.values) < valuesPerInsert && l.bytes < bytesPerInsert {
		return nil
	}
	return l.flush(ctx)
}

func (l *loader) flush(ctx context.Context) error {
	if len(l.values) == 0 {
		return nil
	}
	var names []string
	for _, c := range l.columns {
		names = append(names, quote(c.Name))
	}
	rows := strings.Repeat(", ("+strings.Repeat(", ?", len(names))[2:]+")", len(l.values)/len(names))[2:]
	insert := "INSERT INTO " + quote(l.name) + " (" + strings.Join(names, ", ") + ") "
	if l.db.Postgres() {
		insert = l.db.numberedOnce(insert + "OVERRIDING SYSTEM VALUE VALUES " + rows)
	} else {
		insert, l.values = insert+"VALUES "+rows, l.db.withStoredTimes(l.values)
	}
	if _, err := l.tx.Tx.ExecContext(ctx, insert, l.values...); err != nil {
		return fmt.Errorf("loading %s: %w", l.name, err)
	}
	l.values, l.bytes = nil, 0
	return nil
}

// finish also makes sure that no key is generated a second time.
func (l *loader) finish(ctx context.Context) error {
	if err := l.flush(ctx); err != nil {
		return err
	}
	if c, found := l.generated(); found {
		_, err := l.tx.ExecContext(ctx, "SELECT setval(?, last) FROM (SELECT greatest(?, max(?)) AS last FROM ?) AS ids WHERE last > 0",
			c.Sequence, l.heading.LastID, bun.Safe(quote(c.Name)), bun.Safe(quote(l.name)))
		return err
	}
	counts, err := l.db.countsIDs(ctx, l.tx)
	if counts && l.heading.LastID > 0 {
		_, err = l.tx.ExecContext(ctx, "DELETE FROM sqlite_sequence WHERE name = ?0; INSERT INTO sqlite_sequence VALUES (?0, ?1)", l.name, l.heading.LastID)
	}
	return err
}
