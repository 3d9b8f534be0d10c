package store

import (
	"context"
	"database/sql"

	"github.com/uptrace/bun"
)

type transaction struct {
	bun.Tx
	effects []func()
}

// transactionKey keeps apart the transactions of several databases in one context.
type transactionKey struct{ db *DB }

func (db *DB) transactionOf(ctx context.Context) *transaction {
	tx, _ := ctx.Value(transactionKey{db}).(*transaction)
	return tx
}

// optimisticAttempts is how often a PostgreSQL transaction runs beside others before
// it runs alone, which cannot collide.
const optimisticAttempts = 2

// Write runs a function in a transaction, which its context carries, and rolls back
// on an error or a panic. Within a transaction it joins that one.
//
// Transactions behave as if they ran one after another. On PostgreSQL that means
// that the function is run again if it collides with another.
func (db *DB) Write(ctx context.Context, write func(context.Context) error) error {
	if db.transactionOf(ctx) != nil {
		return write(ctx)
	}
	for attempt := 0; ; attempt++ {
		alone := attempt == optimisticAttempts
		effects, err := db.attempt(ctx, alone, write)
		// A unique violation can be a collision too: next time, the function's own
		// check sees the other row.
		if !alone && hasPostgresCode(err, postgresSerialization, postgresDeadlock, postgresUnique) {
			continue
		}
		if err != nil {
			return err
		}
		for _, effect := range effects {
			effect()
		}
		return nil
	}
}

func (db *DB) attempt(ctx context.Context, alone bool, write func(context.Context) error) (effects []func(), err error) {
	var options *sql.TxOptions
	if db.Postgres() {
		options = &sql.TxOptions{Isolation: sql.LevelSerializable}
	}
	err = db.writer.RunInTx(ctx, options, func(ctx context.Context, bunTx bun.Tx) error {
		if db.Postgres() {
			// Any table would do for a gate. LOCK takes no snapshot, so a transaction
			// that waits here starts from what the others have committed.
			gate := "LOCK TABLE lazr_migrations IN ROW SHARE MODE"
			if alone {
				gate = "LOCK TABLE lazr_migrations IN EXCLUSIVE MODE"
			}
			if _, err := bunTx.Tx.ExecContext(ctx, gate); err != nil {
				return err
			}
		}
		tx := &transaction{Tx: bunTx}
		err := write(context.WithValue(ctx, transactionKey{db}, tx))
		effects = tx.effects
		return err
	})
	if err != nil && ctx.Err() != nil { // database/sql may only say that the transaction is over
		return nil, ctx.Err()
	}
	return effects, err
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
