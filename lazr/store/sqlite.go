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
	"strings"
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

// isSQLiteRestrict recognizes ON DELETE RESTRICT, which SQLite reports as a trigger.
func isSQLiteRestrict(err error) bool {
	failure, ok := errors.AsType[*sqlite.Error](err)
	return ok && failure.Code() == sqlitelib.SQLITE_CONSTRAINT_TRIGGER && strings.Contains(failure.Error(), "FOREIGN KEY")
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
	dialect := exactJSON{sqlitedialect.New()}
	pool := func(size int, options string) *bun.DB {
		source := url.URL{Scheme: "file", Path: filepath.ToSlash(path), RawQuery: "_pragma=busy_timeout(120000)&" + options}
		handle, _ := sql.Open("sqlite", source.String()) // fails only for an unknown driver
		handle.SetMaxOpenConns(size)
		handle.SetMaxIdleConns(size)
		return bun.NewDB(handle, dialect)
	}
	db := &DB{
		writer:   pool(1, "_txlock=immediate&_pragma=foreign_keys(1)&_pragma=synchronous(FULL)"),
		readers:  pool(max(4, 2*runtime.GOMAXPROCS(0)), "_pragma=query_only(1)"),
		prepared: newStatementCache(),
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
