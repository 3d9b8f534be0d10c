package store

import (
	"bufio"
	"cmp"
	"compress/gzip"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr/internal/sqltext"
)

// Backup writes the whole database as it is at one moment, in flat memory and without
// holding up writers. [DB.Restore] reads it into either kind of database.
//
// It fails before writing anything if there is a table or column that no migration makes, or a
// row that breaks a foreign key. It knows the migrations from [DB.Migrate], or from the copies
// that the database keeps.
func (db *DB) Backup(ctx context.Context, w io.Writer) error {
	var scripts []script
	if last := db.migrated.Load(); last != nil {
		scripts = last.scripts
	}
	return db.backup(ctx, w, scripts)
}

// BackupFor is [DB.Backup] for a program that has not migrated. It takes the migrations
// that [DB.Restore] will be given, and applies none.
func (db *DB) BackupFor(ctx context.Context, w io.Writer, sets ...Migrations) error {
	scripts, err := db.allScripts(sets)
	if err != nil {
		return err
	}
	return db.backup(ctx, w, scripts)
}

// backupSettings spell values so that any server reads them back, and make a policy that would hide rows an error.
const backupSettings = `SET LOCAL extra_float_digits = 1; SET LOCAL IntervalStyle = postgres; SET LOCAL bytea_output = hex;
	SET LOCAL TimeZone = UTC; SET LOCAL row_security = off; SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0`

func (db *DB) backup(ctx context.Context, w io.Writer, scripts []script) error {
	header := backupHeader{Format: backupFormat, Created: time.Now().UTC(), Database: fromSQLite}
	options, opening := &sql.TxOptions{ReadOnly: true}, []string(nil)
	if db.Postgres() {
		header.Database, options.Isolation, opening = fromPostgres, sql.LevelRepeatableRead, []string{backupSettings}
	}
	return db.readers.RunInTx(ctx, options, func(ctx context.Context, tx bun.Tx) error {
		if err := executeAll(ctx, tx, opening...); err != nil {
			return err
		}
		ledger, err := db.readLedger(ctx, tx)
		if header.Migrations = ledger.applied; err != nil || len(ledger.applied) == 0 {
			return cmp.Or(err, errors.New("the database has never been used, so there is nothing to back up"))
		}
		applied := ledger.appliedScripts(scripts)
		catalog, err := db.restorable(ctx, tx, applied)
		if err != nil {
			return err
		}
		for _, s := range catalog.sequences {
			state, err := readSequence(ctx, tx, s.qualified().Quoted())
			if err != nil {
				return err
			}
			header.Sequences = append(header.Sequences, loneSequence{s.Schema, s.Name, state, s.Origin == unknown})
		}
		buffered := bufio.NewWriterSize(w, 1<<16)
		packed, _ := gzip.NewWriterLevel(buffered, gzip.BestSpeed) // the level is valid
		lines := json.NewEncoder(packed)
		lines.SetEscapeHTML(false)
		if err := lines.Encode(header); err != nil {
			return err
		}
		for _, t := range catalog.tables {
			if err := db.writeTable(ctx, tx, t, isTransient(t, applied), lines); err != nil {
				return fmt.Errorf("the table %s: %w", t, err)
			}
		}
		return cmp.Or(lines.Encode(tableHeading{}), packed.Close(), buffered.Flush())
	})
}

// selection reads a column in the form that a backup has.
func (db *DB) selection(c column) string {
	name := sqltext.Quote(c.Name)
	if !db.Postgres() {
		return "+" + name // which has no declared type, by which the driver would respell a time
	}
	switch c.Type {
	case "bool", "int2", "int4", "int8", "float8", "bytea", "timestamp", "timestamptz", "date":
		return name
	case "float4":
		return name + "::text::float8" // 0.1 and not 0.10000000149
	case "inet":
		return "abbrev(" + name + ")" // with no /32
	}
	return name + "::text"
}

func (db *DB) headingOf(ctx context.Context, tx bun.Tx, t table) (heading tableHeading, err error) {
	heading = tableHeading{Table: t.String(), Schema: t.Schema, Sequences: map[string]sequenceState{}, Unchecked: t.origin == unknown}
	for _, c := range t.columns {
		heading.Columns, heading.Types = append(heading.Columns, c.Name), append(heading.Types, c.Type)
		heading.Unchecked = heading.Unchecked || c.Origin == unknown
		if c.Key {
			heading.Key = append(heading.Key, c.Name)
		}
		if c.Owns {
			if heading.Sequences[c.Name], err = readSequence(ctx, tx, c.Sequence); err != nil {
				return heading, err
			}
		}
	}
	if c, found := t.id(); found {
		err = tx.QueryRowContext(ctx, "SELECT coalesce(pg_sequence_last_value(?), 0)", c.Sequence).Scan(&heading.LastID)
	} else if !db.Postgres() {
		heading.LastID, err = sqliteLastID(ctx, tx, t.Name)
	}
	return heading, err
}

func (db *DB) writeTable(ctx context.Context, tx bun.Tx, t table, transient bool, lines *json.Encoder) error {
	heading, err := db.headingOf(ctx, tx, t)
	if err != nil {
		return err
	}
	if transient {
		return lines.Encode(heading)
	}
	var selected []string
	for _, c := range t.columns {
		selected = append(selected, db.selection(c))
	}
	from := " FROM "
	if db.Postgres() && !t.partitioned {
		from += "ONLY " // a table that inherits from it has its own rows
	}
	rows, err := tx.Tx.QueryContext(ctx, "SELECT "+strings.Join(selected, ", ")+from+t.Quoted())
	if err != nil {
		return err
	}
	defer rows.Close()
	values, targets := make([]any, len(selected)), make([]any, len(selected))
	for i := range values {
		targets[i] = &values[i]
	}
	for err = lines.Encode(heading); err == nil && rows.Next(); {
		if err = rows.Scan(targets...); err == nil {
			for i, value := range values {
				values[i] = cellOf(value)
			}
			err = lines.Encode(values)
		}
	}
	return cmp.Or(err, rows.Err())
}
