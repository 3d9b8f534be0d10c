package store

import (
	"cmp"
	"context"
	"database/sql/driver"

	"github.com/jackc/pgx/v5"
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

type openingKey struct{}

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
	script := beginSerializable + enterTogether
	if alone {
		script = beginSerializable + enterAlone
	}
	tx = new(transaction)
	if tx.Tx, err = db.writer.BeginTx(context.WithValue(lifetime, openingKey{}, script), nil); hasPostgresCode(err, postgresUnsupported) {
		return nil, errStandby
	} else if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	defer tx.Rollback() //nolint:errcheck // after a commit it does nothing, and after a failure there is a better error
	err = db.within(ctx, tx, write)
	if shield(); err != nil || ctx.Err() != nil { // database/sql may only say that the transaction is over
		return nil, cmp.Or(ctx.Err(), err)
	}
	return tx, commitFailure(tx.Commit())
}

// BeginTx sends any script that its context has in place of BEGIN, which saves round trips.
func (c *postgresConn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	script, scripted := ctx.Value(openingKey{}).(string)
	switch {
	case !scripted:
		return c.Conn.BeginTx(ctx, options)
	case c.Conn.Conn().IsClosed():
		return nil, driver.ErrBadConn
	}
	tx, err := c.Conn.Conn().BeginTx(ctx, pgx.TxOptions{BeginQuery: script})
	if err != nil {
		return nil, err
	}
	return postgresTx{ctx, tx}, nil
}

type postgresTx struct {
	ctx context.Context
	tx  pgx.Tx
}

func (t postgresTx) Commit() error   { return t.tx.Commit(t.ctx) }
func (t postgresTx) Rollback() error { return t.tx.Rollback(t.ctx) }
