package store

import (
	"context"

	"github.com/uptrace/bun"
)

// sqliteLastID returns the highest key that a table has generated, if it keeps count.
func sqliteLastID(ctx context.Context, tx bun.Tx, table string) (id int64, err error) {
	if counts, err := tx.NewSelect().Table("sqlite_schema").Where("name = 'sqlite_sequence'").Exists(ctx); !counts {
		return 0, err
	}
	err = tx.QueryRowContext(ctx, "SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = ? COLLATE NOCASE", table).Scan(&id)
	return id, err
}

// raiseSQLiteLastID keeps a table with AUTOINCREMENT from generating any key up to a given one.
func raiseSQLiteLastID(ctx context.Context, tx bun.Tx, table string, id int64) error {
	if last, err := sqliteLastID(ctx, tx, table); err != nil || last >= id {
		return err
	}
	var names []string
	err := tx.NewRaw("SELECT name FROM sqlite_schema WHERE type = 'table' AND name = ? COLLATE NOCASE AND sql LIKE '%AUTOINCREMENT%'", table).Scan(ctx, &names)
	if len(names) > 0 {
		_, err = tx.ExecContext(ctx, "DELETE FROM sqlite_sequence WHERE name = ?0; INSERT INTO sqlite_sequence VALUES (?0, ?1)", names[0], id)
	}
	return err
}
