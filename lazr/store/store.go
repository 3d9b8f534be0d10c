// Package store opens and migrates a service's database, which is SQLite or
// PostgreSQL, and makes transactions behave the same on both. It also keeps files
// in that database.
package store

import (
	"context"
	"database/sql"
	"errors"
	"strings"
	"sync/atomic"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"
	"github.com/uptrace/bun/schema"
)

// DB is an open database. It is safe for concurrent use, and other processes may
// have the same database open.
type DB struct {
	readers, writer *bun.DB // one and the same on PostgreSQL
	prepared        statementCache
	queries         atomic.Int64
}

// Open opens a postgres:// URL, or else the SQLite file at a path, which it creates
// if need be.
func Open(ctx context.Context, source string) (*DB, error) {
	if strings.HasPrefix(source, "postgres://") || strings.HasPrefix(source, "postgresql://") {
		return openPostgres(ctx, source)
	}
	if strings.Contains(source, "://") {
		return nil, errors.New("the database must be a postgres:// URL or the path of an SQLite file")
	}
	return openSQLite(ctx, source)
}

// Close closes the database.
func (db *DB) Close() error { return errors.Join(db.readers.Close(), db.writer.Close()) }

// Ping checks that the database can be read.
func (db *DB) Ping(ctx context.Context) error {
	var applied int
	return db.readers.DB.QueryRowContext(ctx, "SELECT count(*) FROM lazr_migrations").Scan(&applied)
}

// Postgres reports whether the database is PostgreSQL, for SQL that must differ.
func (db *DB) Postgres() bool { return db.Dialect().Name() == dialect.PG }

// Dialect returns bun's dialect for the database.
func (db *DB) Dialect() schema.Dialect { return db.readers.Dialect() }

// Bun returns the context's transaction, or outside one a handle for reading.
func (db *DB) Bun(ctx context.Context) bun.IDB {
	if tx := db.transactionOf(ctx); tx != nil {
		return tx.Tx
	}
	return db.readers
}

// Query runs a statement with ? placeholders, in the context's transaction if it
// has one. Unlike bun it binds the arguments, so the statement is prepared once.
func (db *DB) Query(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	db.queries.Add(1)
	if db.Postgres() {
		query = numberPlaceholders(query)
	} else {
		args = withTextTimes(args)
	}
	if tx := db.transactionOf(ctx); tx != nil {
		return tx.Tx.Tx.QueryContext(ctx, query, args...)
	}
	if db.Postgres() { // pgx keeps its own statements
		return db.readers.DB.QueryContext(ctx, query, args...)
	}
	return db.prepared.query(ctx, db.readers.DB, query, args)
}

// Statements returns how many statements have been run by Query and through bun.
func (db *DB) Statements() int64 {
	count := db.queries.Load() + int64(db.readers.DBStats().Queries)
	if db.writer != db.readers {
		count += int64(db.writer.DBStats().Queries)
	}
	return count
}

// IsUniqueViolation reports whether a write failed on a unique index or primary key.
func IsUniqueViolation(err error) bool {
	return hasSQLiteCode(err, sqliteUnique, sqlitePrimaryKey) || hasPostgresCode(err, postgresUnique)
}

// IsForeignKeyViolation reports whether a write failed on a foreign key.
func IsForeignKeyViolation(err error) bool {
	return hasSQLiteCode(err, sqliteForeignKey) || hasPostgresCode(err, postgresForeignKey)
}
