package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/sqlitedialect"
	"modernc.org/sqlite"
	sqlitelib "modernc.org/sqlite/lib"
)

const (
	sqliteUnique     = sqlitelib.SQLITE_CONSTRAINT_UNIQUE
	sqlitePrimaryKey = sqlitelib.SQLITE_CONSTRAINT_PRIMARYKEY
	sqliteForeignKey = sqlitelib.SQLITE_CONSTRAINT_FOREIGNKEY
)

func hasSQLiteCode(err error, codes ...int) bool {
	failure, ok := errors.AsType[*sqlite.Error](err)
	return ok && slices.Contains(codes, failure.Code())
}

// openSQLite gives writers one connection, so that those of this process queue in
// order. It takes the write lock as a transaction begins, and waits for any other
// process: a lock taken later could only fail.
func openSQLite(ctx context.Context, path string) (*DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	// SQLite would make the file readable by all. One that exists is left unopened,
	// since closing it would drop the locks that this process holds.
	if file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		file.Close()
	} else if !errors.Is(err, os.ErrExist) {
		return nil, err
	}
	dialect := sqlitedialect.New()
	pool := func(size int, options string) *bun.DB {
		source := url.URL{Scheme: "file", Path: filepath.ToSlash(path), RawQuery: "_pragma=busy_timeout(120000)&" + options}
		handle, _ := sql.Open("sqlite", source.String()) // fails only for an unknown driver
		handle.SetMaxOpenConns(size)
		handle.SetMaxIdleConns(size)
		return bun.NewDB(handle, dialect)
	}
	db := &DB{
		writer:  pool(1, "_txlock=immediate&_pragma=foreign_keys(1)&_pragma=synchronous(FULL)"),
		readers: pool(max(4, 2*runtime.GOMAXPROCS(0)), "_pragma=query_only(1)"),
	}
	if err := useWAL(ctx, db.writer.DB); err != nil {
		db.Close()
		return nil, fmt.Errorf("opening %s: %w", path, err)
	}
	return db, nil
}

// useWAL waits by itself: SQLite does not when two processes switch a new file at once.
func useWAL(ctx context.Context, writer *sql.DB) error {
	for tries := 0; ; tries++ {
		_, err := writer.ExecContext(ctx, "PRAGMA journal_mode = WAL")
		if !hasSQLiteCode(err, sqlitelib.SQLITE_BUSY, sqlitelib.SQLITE_BUSY_RECOVERY) || tries == 500 {
			return err
		}
		time.Sleep(10 * time.Millisecond)
	}
}

// withTextTimes spells times as bun stores them, so that they compare as text.
func withTextTimes(args []any) []any {
	for i, arg := range args {
		if moment, ok := arg.(time.Time); ok {
			args = slices.Clone(args)
			args[i] = moment.UTC().Format("2006-01-02 15:04:05.999999-07:00")
		}
	}
	return args
}

// statementCache keeps prepared statements. A service has few shapes of query, so
// nothing is evicted: those that come once it is full are prepared each time.
type statementCache struct {
	lock   sync.RWMutex
	byText map[string]*sql.Stmt
}

const (
	maxStatements = 512
	// maxCachedArgs keeps out the statements whose text varies with a list's length.
	maxCachedArgs = 24
)

func (c *statementCache) query(ctx context.Context, pool *sql.DB, query string, args []any) (*sql.Rows, error) {
	c.lock.RLock()
	statement, full := c.byText[query], len(c.byText) >= maxStatements
	c.lock.RUnlock()
	if statement == nil && (full || len(args) > maxCachedArgs) {
		return pool.QueryContext(ctx, query, args...)
	}
	if statement == nil {
		prepared, err := pool.PrepareContext(ctx, query)
		if err != nil {
			return nil, err
		}
		statement = c.keep(query, prepared)
	}
	return statement.QueryContext(ctx, args...)
}

// keep returns the statement to use, which is another's if they prepared it first.
func (c *statementCache) keep(query string, prepared *sql.Stmt) *sql.Stmt {
	c.lock.Lock()
	defer c.lock.Unlock()
	if first := c.byText[query]; first != nil {
		prepared.Close()
		return first
	}
	if c.byText == nil {
		c.byText = map[string]*sql.Stmt{}
	}
	c.byText[query] = prepared
	return prepared
}
