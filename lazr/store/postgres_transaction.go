package store

import (
	"cmp"
	"context"
	"database/sql/driver"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/gantry-ws/gantry/lazr/internal/precommit"
)

// PostgreSQL's writers pass a gate, for which any table would do. LOCK takes no
// snapshot, so one that waits there starts from what the others have committed.
const (
	enterTogether = "LOCK TABLE lazr_migrations IN ROW SHARE MODE"
	enterAlone    = "LOCK TABLE lazr_migrations IN EXCLUSIVE MODE"
)

// beginSerializable has indexes preferred. PostgreSQL would rather scan a small table, and a transaction
// that scans one collides with each that writes any of its rows. The higher costs are no reason to compile.
const beginSerializable = "BEGIN ISOLATION LEVEL SERIALIZABLE; SET LOCAL cpu_tuple_cost = 1; SET LOCAL jit = off; "

// ends is how a transaction begins, and what is sent with its commit.
type ends struct {
	opening string
	held    []precommit.Statement // with numbered placeholders
}

type endsKey struct{}

func (db *DB) attemptSerializable(ctx context.Context, alone bool, write func(context.Context) error) (tx *transaction, err error) {
	leave, err := db.crowd.enter(ctx)
	if err != nil {
		return nil, err
	}
	defer func() { leave(isCollision(err)) }()
	// The context can end the transaction, but not its commit, whose outcome would be lost.
	lifetime, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	shield := context.AfterFunc(ctx, abandon)
	defer shield()
	script := &ends{opening: beginSerializable + enterTogether}
	if alone {
		script.opening = beginSerializable + enterAlone
	}
	tx = new(transaction)
	if tx.Tx, err = db.writer.BeginTx(context.WithValue(lifetime, endsKey{}, script), nil); hasPostgresCode(err, postgresUnsupported) {
		return nil, errStandby
	} else if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	defer tx.Rollback() //nolint:errcheck // after a commit it does nothing, and after a failure there is a better error
	err = db.within(ctx, tx, write)
	if shield(); err != nil || ctx.Err() != nil { // database/sql may only say that the transaction is over
		return nil, cmp.Or(ctx.Err(), err)
	}
	for _, held := range tx.held {
		held.Text = db.numberedOnce(held.Text)
		script.held = append(script.held, held)
	}
	return tx, commitFailure(tx.Commit())
}

// BeginTx sends any script that its context has in place of BEGIN, which saves round trips.
func (c *postgresConn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	script, scripted := ctx.Value(endsKey{}).(*ends)
	switch {
	case !scripted:
		return c.Conn.BeginTx(ctx, options)
	case c.Conn.Conn().IsClosed():
		return nil, driver.ErrBadConn
	}
	tx, err := c.Conn.Conn().BeginTx(ctx, pgx.TxOptions{BeginQuery: script.opening})
	if err != nil {
		return nil, err
	}
	return postgresTx{ctx, c, tx, script}, nil
}

type postgresTx struct {
	ctx  context.Context
	conn *postgresConn
	tx   pgx.Tx
	*ends
}

// Commit sends the held statements in the same round trip. If one fails, PostgreSQL skips the rest.
func (t postgresTx) Commit() error {
	conn := t.tx.Conn()
	if len(t.held) == 0 || conn.PgConn().TxStatus() != 'T' {
		return t.tx.Commit(t.ctx)
	}
	var batch pgx.Batch
	for _, held := range t.held {
		batch.Queue(held.Text, held.Args...)
	}
	batch.Queue("COMMIT")
	err := conn.SendBatch(t.ctx, &batch).Close()
	if err != nil && !t.conn.idle() {
		_ = t.Rollback() // there is a better error
	}
	return err
}

// Rollback closes the connection if it fails.
func (t postgresTx) Rollback() error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.ctx), time.Second)
	defer cancel()
	return t.tx.Rollback(ctx)
}
