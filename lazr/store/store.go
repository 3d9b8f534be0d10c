// Package store opens and migrates a service's database, which is SQLite or
// PostgreSQL, and makes transactions behave the same on both. It also keeps files
// in that database.
package store

import (
	"context"
	"errors"
	"os"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/jackc/pgx/v5"
	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"
	"github.com/uptrace/bun/schema"

	"github.com/gantry-ws/gantry/lazr/internal/recall"
)

// DB is an open database. It is safe for concurrent use, and other processes may
// have the same database open.
type DB struct {
	readers, writer *bun.DB                    // one and the same on PostgreSQL
	numbered        *lru.Cache[string, string] // PostgreSQL only: queries with $n for ?
	path            string                     // SQLite only
	log             logKeeper                  // SQLite only
	clock           *sqliteClock               // SQLite only
	config          *pgx.ConnConfig            // PostgreSQL only
	crowd           *crowd                     // PostgreSQL only
	queue                                      // SQLite only
	pools
	counts        *counts
	schemaChanges atomic.Int64 // how often prepared statements may have gone stale
	queries       atomic.Int64
	migrated      atomic.Pointer[lastMigration]

	closing sync.Mutex
	onClose *[]func() // a pointer, so that a DB stays comparable
}

// connectionString matches what is meant for a database server. As a file's name, it
// would put the password on the disk or in an error.
var connectionString = regexp.MustCompile(`^(?i:[a-z][a-z0-9+.:-]*://|postgres(ql)?:|(host|hostaddr|port|dbname|user|password|sslmode) *=)`)

func isPath(source string) bool { return !connectionString.MatchString(source) }

// Open opens a postgres:// URL, or else the SQLite file at a path, which it creates
// if need be. Call [DB.Migrate] before writing.
func Open(ctx context.Context, source string) (*DB, error) {
	open := openSQLite
	if strings.HasPrefix(source, "postgres://") || strings.HasPrefix(source, "postgresql://") {
		open = openPostgres
	} else if !isPath(source) {
		return nil, errors.New("the database must be a postgres:// URL or the path of an SQLite file")
	}
	db, err := open(ctx, source)
	if err != nil {
		return nil, err
	}
	db.counts = &counts{known: recall.NewMemo[recall.Key, int](maxCounts)}
	return db, nil
}

// OpenExisting is [Open], but creates no file. If there is none at a path, its error is an
// [os.PathError].
func OpenExisting(ctx context.Context, source string) (*DB, error) {
	if isPath(source) {
		if _, err := os.Stat(source); err != nil {
			return nil, err
		}
	}
	return Open(ctx, source)
}

// OnClose has [DB.Close] first call a function, which can still write.
func (db *DB) OnClose(finish func()) {
	db.closing.Lock()
	defer db.closing.Unlock()
	*db.onClose = append(*db.onClose, finish)
}

// Close closes the database.
func (db *DB) Close() (err error) {
	db.closing.Lock()
	defer db.closing.Unlock()
	for _, finish := range *db.onClose {
		finish()
	}
	if *db.onClose = nil; db.spare != nil {
		err = db.spare.Close()
	}
	if db.clock != nil && db.clock.watcher != nil {
		db.clock.watcher.Close() // back to the pool, which closes it
	}
	return errors.Join(err, db.readers.Close(), db.writer.Close())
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

// Statements returns how many statements have been run by Query and through bun.
func (db *DB) Statements() int64 {
	count := db.queries.Load() + int64(db.readers.DBStats().Queries)
	if db.writer != db.readers {
		count += int64(db.writer.DBStats().Queries)
	}
	return count
}

// exactJSON stores JSON as the text that it is. bun's own way misreads an escaped
// backslash before "u0000", and so changes the value.
type exactJSON struct{ schema.Dialect }

func (d exactJSON) AppendJSON(b, json []byte) []byte { return d.AppendString(b, string(json)) }
