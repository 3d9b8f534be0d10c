package store

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr/internal/sqltext"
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

// sequenceState is where a PostgreSQL sequence stands.
type sequenceState struct {
	Value int64 `json:"value"`
	Used  bool  `json:"used"` // or else it comes next
}

func readSequence(ctx context.Context, tx bun.Tx, quoted string) (state sequenceState, err error) {
	// A role that may only use a sequence can ask for its last value, but not for one that was set to come next.
	var readable bool
	err = tx.QueryRowContext(ctx, `SELECT coalesce(last, seqstart), last IS NOT NULL, has_sequence_privilege(seqrelid, 'SELECT')
		FROM pg_sequence, pg_sequence_last_value(?0) AS last WHERE seqrelid = ?0::regclass`, quoted).Scan(&state.Value, &state.Used, &readable)
	if readable && !state.Used {
		err = tx.QueryRowContext(ctx, "SELECT last_value, is_called FROM ?", bun.Safe(quoted)).Scan(&state.Value, &state.Used)
	}
	return state, err
}

func setSequence(ctx context.Context, tx bun.Tx, quoted string, state sequenceState) error {
	_, err := tx.ExecContext(ctx, "SELECT setval(?, ?, ?)", quoted, state.Value, state.Used)
	return err
}

// raiseSequence keeps a column's rising sequence from generating any value that the column has, or any up to a given one.
func raiseSequence(ctx context.Context, tx bun.Tx, t table, c column, last int64) error {
	if !strings.HasPrefix(c.Type, "int") {
		return nil
	}
	_, err := tx.ExecContext(ctx, `SELECT setval(seqrelid, last) FROM pg_sequence, ?1 AS state, (SELECT greatest(?2, max(?3)) AS last FROM ?4) AS ids
		WHERE seqrelid = ?0::regclass AND seqincrement > 0 AND NOT seqcycle AND last > 0 AND last BETWEEN last_value AND seqmax`,
		c.Sequence, bun.Safe(c.Sequence), last, bun.Safe(sqltext.Quote(c.Name)), bun.Safe(t.Quoted()))
	return err
}

// restoreSequences sets those that no column owns. SQLite has none to set.
func restoreSequences(ctx context.Context, tx bun.Tx, made []relation, sequences []loneSequence) error {
	for _, s := range sequences {
		name := qualified{Schema: s.Schema, Name: s.Name}
		if !slices.ContainsFunc(made, func(r relation) bool { return r.qualified() == name }) {
			if !s.Unchecked {
				return fmt.Errorf("the backup has the sequence %s, which no migration makes", name)
			}
			if err := executeAll(ctx, tx, "CREATE SEQUENCE "+name.Quoted()); err != nil {
				return err
			}
		}
		if err := setSequence(ctx, tx, name.Quoted(), s.sequenceState); err != nil {
			return err
		}
	}
	return nil
}
