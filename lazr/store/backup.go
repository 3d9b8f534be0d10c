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
	"slices"
	"strings"
	"time"

	"github.com/uptrace/bun"
)

// Backup writes the whole database as it is at one moment, in flat memory and without
// holding up writers. [DB.Restore] reads it into either kind of database.
func (db *DB) Backup(ctx context.Context, w io.Writer) error {
	options := &sql.TxOptions{ReadOnly: true}
	if db.Postgres() {
		options.Isolation = sql.LevelRepeatableRead
	}
	return db.readers.RunInTx(ctx, options, func(ctx context.Context, tx bun.Tx) error {
		ledger, err := db.readLedger(ctx, tx)
		if err != nil || len(ledger.applied) == 0 {
			return cmp.Or(err, errors.New("the database has never been used, so there is nothing to back up"))
		}
		tables, err := db.tables(ctx, tx)
		if err != nil {
			return err
		}
		buffered := bufio.NewWriterSize(w, 1<<16)
		packed, _ := gzip.NewWriterLevel(buffered, gzip.BestSpeed) // the level is valid
		lines := json.NewEncoder(packed)
		lines.SetEscapeHTML(false)
		if err := lines.Encode(backupHeader{backupFormat, time.Now().UTC(), ledger.applied}); err != nil {
			return err
		}
		for _, t := range tables {
			if err := db.writeTable(ctx, tx, t, lines); err != nil {
				return fmt.Errorf("the table %s: %w", t.name, err)
			}
		}
		return cmp.Or(lines.Encode(tableHeading{}), packed.Close(), buffered.Flush())
	})
}

// postgresOwnForms are the types that have a form in a backup. Any other is read as text.
var postgresOwnForms = []string{"bool", "int2", "int4", "int8", "float4", "float8", "bytea", "timestamp", "timestamptz", "date"}

func (db *DB) writeTable(ctx context.Context, tx bun.Tx, t table, lines *json.Encoder) (err error) {
	heading := tableHeading{Table: t.name}
	var selected []string
	for _, c := range t.columns {
		heading.Columns, selected = append(heading.Columns, c.Name), append(selected, quote(c.Name))
		if db.Postgres() && !slices.Contains(postgresOwnForms, c.Type) {
			selected[len(selected)-1] += "::text"
		}
	}
	if heading.LastID, err = db.lastID(ctx, tx, t); err != nil {
		return err
	}
	rows, err := tx.Tx.QueryContext(ctx, "SELECT "+strings.Join(selected, ", ")+" FROM "+quote(t.name))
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

// generated returns the column whose values PostgreSQL generates, if there is one.
func (t table) generated() (column, bool) {
	at := slices.IndexFunc(t.columns, func(c column) bool { return c.Sequence != "" })
	return t.columns[max(at, 0)], at >= 0
}

func (db *DB) lastID(ctx context.Context, tx bun.Tx, t table) (id int64, err error) {
	if c, found := t.generated(); found {
		err = tx.QueryRowContext(ctx, "SELECT coalesce(pg_sequence_last_value(?), 0)", c.Sequence).Scan(&id)
	} else if counts, failure := db.countsIDs(ctx, tx); counts {
		err = tx.QueryRowContext(ctx, "SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = ?", t.name).Scan(&id)
	} else {
		err = failure
	}
	return id, err
}

// countsIDs reports whether the database is SQLite, and has its table of generated keys.
func (db *DB) countsIDs(ctx context.Context, tx bun.Tx) (bool, error) {
	if db.Postgres() {
		return false, nil
	}
	return tx.NewSelect().Table("sqlite_schema").Where("name = 'sqlite_sequence'").Exists(ctx)
}
