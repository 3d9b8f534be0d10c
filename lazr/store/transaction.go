package store

import (
	"context"
	"database/sql"
	"sync"
	"sync/atomic"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr/internal/precommit"
)

type transaction struct {
	bun.Tx
	held      []precommit.Statement // for its commit
	effects   []func()
	committed atomic.Bool

	// On SQLite a lookup goes straight to the connection, or else database/sql would start a goroutine to watch it.
	lock      sync.Mutex
	direct    *sql.Conn // nil once the transaction is to end
	borrowers sync.WaitGroup
}

// lend returns where to run a lookup, and what to call after it.
func (tx *transaction) lend() (on querier, done func()) {
	tx.lock.Lock()
	defer tx.lock.Unlock()
	if tx.direct == nil {
		return tx.Tx.Tx, func() {}
	}
	tx.borrowers.Add(1)
	return tx.direct, tx.borrowers.Done
}

// seal comes before the end. It waits for any lookup, and has later ones go through the transaction, which then refuses them.
func (tx *transaction) seal() {
	tx.lock.Lock()
	tx.direct = nil
	tx.lock.Unlock()
	tx.borrowers.Wait()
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
	optimisticAttempts = 4
	maxAttempts        = 8
)

// Write runs a function in a transaction, which its context carries, and rolls back
// on an error or a panic. Within a transaction it joins that one.
//
// Transactions behave as if they ran one after another. On PostgreSQL that means
// that the function is run again if it collides with another, or with a change of
// schema. On SQLite, writes that wait for each other share a commit, and the function is run
// again only if another makes SQLite undo them all, as a full disk does. After any error
// but [ErrInDoubt], nothing has been written.
func (db *DB) Write(ctx context.Context, write func(context.Context) error) error {
	if db.transactionOf(ctx) != nil {
		return write(ctx)
	}
	attempt := db.attemptInGroup
	if db.Postgres() {
		attempt = db.attemptSerializable
	}
	for attempts, alone := 1, false; ; attempts++ {
		tx, err := attempt(ctx, alone, write)
		switch {
		case err == nil:
			tx.committed.Store(true)
			for _, effect := range tx.effects {
				effect()
			}
			return nil
		case err == errGroupLost: //nolint:errorlint // a wrapped one would be the function's own
			alone = true
		case isCollision(err) && attempts < maxAttempts:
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

// within runs one attempt's function.
func (db *DB) within(ctx context.Context, tx *transaction, write func(context.Context) error) (err error) {
	tx.held, err = precommit.Run(context.WithValue(ctx, transactionKey{db}, tx), db, write)
	db.queries.Add(int64(len(tx.held)))
	return err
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
