package changelog

import (
	"context"
	"database/sql"
	"errors"

	"github.com/uptrace/bun"
)

// ErrLost says that some of what follows a position can no longer be told: it has been pruned, or the
// database has been restored, or the rules now read what the log did not keep.
var ErrLost = errors.New("the changes that follow cannot all be told any more")

// Read returns the first few changes that follow a position, in the order of their commits.
func (l *Log) Read(ctx context.Context, after int64, most int) ([]*Change, error) {
	if _, err := l.Head(ctx); err != nil {
		return nil, err
	}
	return l.readNumbered(ctx, after, most)
}

// readNumbered reads the position's own row too, in one statement, so that no pruning goes unnoticed.
func (l *Log) readNumbered(ctx context.Context, after int64, most int) ([]*Change, error) {
	found, err := l.find(ctx, "position >= ? ORDER BY position LIMIT ?", after, most+1)
	if err != nil {
		return nil, err
	}
	if len(found) == 0 || found[0].Position != after {
		return nil, ErrLost
	}
	return found[1:], nil
}

// Head returns where the log ends. Every change that has been committed is at or before it. It first gives
// positions to those that have none, and writes only if there are any.
func (l *Log) Head(ctx context.Context) (head Mark, err error) {
	const ask = `SELECT position, micros, EXISTS (SELECT 1 FROM lazr_changes WHERE position IS NULL)
		FROM lazr_changes WHERE position >= ? ORDER BY position DESC LIMIT 1`
	var waiting bool
	look := func() error {
		_, err := l.db.Lookup(ctx, ask, []any{0}, &head.Position, &head.micros, &waiting) // with an argument, it stays prepared
		return err
	}
	if err := look(); err != nil || !waiting {
		return head, err
	}
	err = l.maintain(ctx, func(ctx context.Context, tx bun.IDB) error {
		_, err := tx.ExecContext(ctx, number)
		return err
	})
	if err == nil {
		err = look()
	}
	return head, err
}

// number goes by id. A transaction that has seen another's effects has higher ids than it, and cannot
// be visible before it, so their order is kept. One that commits late just gets later positions.
const number = `UPDATE lazr_changes SET position = waiting.place
	FROM (SELECT id, (SELECT max(position) FROM lazr_changes) + row_number() OVER (ORDER BY id) AS place FROM lazr_changes WHERE position IS NULL) AS waiting
	WHERE lazr_changes.id = waiting.id`

// maintain changes rows that are in the log already, for one process at a time. On PostgreSQL it is
// not serializable, and takes no lock that writers need, so they neither wait for it nor collide with it.
func (l *Log) maintain(ctx context.Context, write func(context.Context, bun.IDB) error) error {
	if !l.db.Postgres() {
		return l.db.Write(ctx, func(ctx context.Context) error { return write(ctx, l.db.Bun(ctx)) })
	}
	if l.db.Writing(ctx) {
		return errors.New("the change log cannot be read within a transaction")
	}
	return l.db.Bun(ctx).RunInTx(ctx, &sql.TxOptions{Isolation: sql.LevelReadCommitted}, func(ctx context.Context, tx bun.Tx) error {
		if _, err := tx.ExecContext(ctx, "LOCK TABLE lazr_change_key IN EXCLUSIVE MODE"); err != nil {
			return err
		}
		return write(ctx, tx)
	})
}
