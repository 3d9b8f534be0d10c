package store

import (
	"context"
	"database/sql"

	"github.com/gantry-ws/gantry/lazr/internal/load"
)

// pools keeps any one kind of work from having every connection.
type pools struct {
	spare *sql.DB // for lookups and pings alone; nil if there are too few connections
	turns *load.Turns
}

func newPools(spare *sql.DB, readers, slow int) pools {
	return pools{spare, load.NewTurns(readers, slow)}
}

func sized(pool *sql.DB, connections int) *sql.DB {
	pool.SetMaxOpenConns(connections)
	pool.SetMaxIdleConns(connections)
	return pool
}

// forLookup returns a pool in which a statement waits only for other lookups.
func (db *DB) forLookup() *sql.DB {
	if db.spare == nil || !hasFree(db.spare) && hasFree(db.readers.DB) {
		return db.readers.DB
	}
	return db.spare
}

func hasFree(pool *sql.DB) bool {
	use := pool.Stats()
	return use.InUse < use.MaxOpenConnections
}

// Ping checks that the database can be read. It does not wait behind slow queries or writers.
func (db *DB) Ping(ctx context.Context) error {
	if db.Postgres() {
		return db.forLookup().PingContext(ctx)
	}
	var tables int // the driver's own ping does not touch the file
	return db.forLookup().QueryRowContext(ctx, "SELECT count(*) FROM sqlite_schema").Scan(&tables)
}
