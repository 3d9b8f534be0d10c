package query

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/gantry-ws/gantry/lazr/store"
)

// PostgreSQL's trigram index takes each text at once, so that searches stay quick and lock little. That
// rewrites a page for each of the text's trigrams. A fill has it gather texts and merge many together, as
// "fastupdate" does. The setting changes in the transaction that marks the texts, so it is on only while
// they are incomplete, and a fill that is stopped leaves it to the next.

// ErrIndexInUse says that a long transaction, such as a backup's, kept an index from being altered.
var ErrIndexInUse = errors.New("another transaction is using the index")

// BeginBulk readies the index for very many of some texts. [TextIndex.Complete] undoes that.
func (x *TextIndex) BeginBulk(ctx context.Context, db *store.DB, names []string) error {
	return x.markGathering(ctx, db, names, true)
}

// Complete records that the index has all of some texts.
func (x *TextIndex) Complete(ctx context.Context, db *store.DB, names []string) error {
	return x.markGathering(ctx, db, names, false)
}

// postgresGathers gives no row to a role that may not alter the index, which then fills it as it is.
const postgresGathers = `SELECT coalesce('fastupdate=on' = ANY (reloptions), FALSE) FROM pg_class WHERE oid = to_regclass(?) AND pg_has_role(relowner, 'USAGE')`

func (x *TextIndex) markGathering(ctx context.Context, db *store.DB, names []string, gather bool) error {
	err := db.Write(ctx, func(ctx context.Context) error {
		if err := x.Mark(ctx, db, names, !gather); err != nil || x.table.SQLite {
			return err
		}
		var gathers bool
		if found, err := db.Lookup(ctx, postgresGathers, []any{x.trigrams}, &gathers); !found || gathers == gather {
			return x.failed(err)
		}
		// Other servers' searches queue behind this while it waits.
		script := "SET LOCAL lock_timeout = '3s'; ALTER INDEX " + x.trigrams
		if gather {
			script += " SET (fastupdate = on)"
		} else {
			script += " SET (fastupdate = off); SELECT gin_clean_pending_list('" + x.trigrams + "')"
		}
		_, err := db.Bun(ctx).ExecContext(ctx, script)
		return x.failed(err)
	})
	const lockNotAvailable = "55P03"
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && refusal.Code == lockNotAvailable {
		return ErrIndexInUse
	}
	return err
}
