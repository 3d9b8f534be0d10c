package store

import (
	"cmp"
	"context"
	"database/sql"
	"sync/atomic"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr/internal/precommit"
)

type transaction struct {
	bun.Tx
	effects   []func()
	committed atomic.Bool
}

// transactionKey keeps apart the transactions of several databases in one context.
type transactionKey struct{ db *DB }

// transactionOf returns nil once the transaction is committed, so that an effect can
// use the context in which it was registered.
func (db *DB) transactionOf(ctx context.Context) *transaction {
	tx, _ := ctx.Value(transactionKey{db}).(*transaction)
	if tx == nil || tx.committed.Load() {
		return nil
	}
	return tx
}

// Writing reports whether the context carries a transaction of this database.
func (db *DB) Writing(ctx context.Context) bool { return db.transactionOf(ctx) != nil }

const (
	// optimisticAttempts is how often a PostgreSQL transaction runs beside others before
	// it runs alone, when only a session that bypasses Write can collide with it.
	optimisticAttempts = 2
	maxAttempts        = 6
)

// Write runs a function in a transaction, which its context carries, and rolls back
// on an error or a panic. Within a transaction it joins that one.
//
// Transactions behave as if they ran one after another. On PostgreSQL that means
// that the function is run again if it collides with another, or with a change of
// schema. After any error but [ErrInDoubt], nothing has been written.
func (db *DB) Write(ctx context.Context, write func(context.Context) error) error {
	if db.transactionOf(ctx) != nil {
		return write(ctx)
	}
	for attempts, alone := 1, false; ; attempts++ {
		tx, err := db.attempt(ctx, alone, write)
		switch {
		case err == nil:
			tx.committed.Store(true)
			db.trimLog()
			for _, effect := range tx.effects {
				effect()
			}
			return nil
		case hasPostgresCode(err, postgresSerialization, postgresDeadlock) && attempts < maxAttempts:
			alone = alone || attempts >= optimisticAttempts
		case isStale(err) && attempts < maxAttempts, mayBeStale(err) && attempts == 1:
			// A column has changed. Next time, every statement is prepared afresh.
		case (hasPostgresCode(err, postgresUnique) || followsDroppedError(err)) && !alone:
			// Either can be a collision too. Next time, the function's own check sees any other row.
			alone = true
		default:
			return err
		}
	}
}

// PostgreSQL's writers pass a gate, for which any table would do. LOCK takes no
// snapshot, so one that waits there starts from what the others have committed.
const (
	enterTogether = "LOCK TABLE lazr_migrations IN ROW SHARE MODE"
	enterAlone    = "LOCK TABLE lazr_migrations IN EXCLUSIVE MODE"
)

func (db *DB) attempt(ctx context.Context, alone bool, write func(context.Context) error) (tx *transaction, err error) {
	if err := db.writers.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer db.writers.Release(1)
	// The context can end the transaction, but not its commit, whose outcome would be lost.
	lifetime, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	shield := context.AfterFunc(ctx, abandon)
	defer shield()
	var options *sql.TxOptions
	if db.Postgres() {
		options = &sql.TxOptions{Isolation: sql.LevelSerializable}
	}
	tx = new(transaction)
	if tx.Tx, err = db.writer.BeginTx(lifetime, options); hasPostgresCode(err, postgresUnsupported) {
		return nil, errStandby
	} else if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	defer tx.Rollback() //nolint:errcheck // after a commit it does nothing, and after a failure there is a better error
	if db.Postgres() {
		_, err = tx.Tx.Tx.ExecContext(ctx, map[bool]string{true: enterAlone, false: enterTogether}[alone])
	}
	if err == nil {
		err = precommit.Run(context.WithValue(ctx, transactionKey{db}, tx), db, write)
	}
	if shield(); err != nil || ctx.Err() != nil { // database/sql may only say that the transaction is over
		return nil, cmp.Or(ctx.Err(), err)
	}
	return tx, commitFailure(tx.Commit())
}

// AfterCommit runs a function once the context's transaction is committed, or at
// once if there is none.
func (db *DB) AfterCommit(ctx context.Context, effect func()) {
	if tx := db.transactionOf(ctx); tx != nil {
		tx.effects = append(tx.effects, effect)
		return
	}
	effect()
}
