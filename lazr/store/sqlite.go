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
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/sqlitedialect"
	"golang.org/x/sync/semaphore"
	"modernc.org/sqlite"
	sqlitelib "modernc.org/sqlite/lib"

	"github.com/gantry-ws/gantry/lazr/internal/recall"
)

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
	readers, reading := max(4, 2*runtime.GOMAXPROCS(0)), patient+"_pragma=query_only(1)"
	db := &DB{
		path:    path,
		onClose: new([]func()),
		clock:   new(sqliteClock),
		readers: sqlitePool(path, 1+readers, reading),
		pools:   newPools(sqlitePool(path, readers/2, reading).DB, readers, readers/2),
		queue:   queue{turn: semaphore.NewWeighted(1)},
	}
	db.clock.reads, _ = simplelru.NewLRU[string, recall.Reads](maxReads, nil) // fails only for a size below 1
	writer := sql.OpenDB(writerConnector{sqliteConnector(path, patient+writing), db.clock})
	db.writer = bun.NewDB(sized(writer, 1), db.readers.Dialect()) // which knows the join tables that have been declared
	if err = useWAL(ctx, db.writer.DB); err == nil {
		err = writer.QueryRowContext(ctx, "PRAGMA page_size").Scan(&db.log.pageSize)
	}
	if err == nil {
		db.clock.watcher, err = db.readers.DB.Conn(ctx)
	}
	if err != nil {
		db.Close()
		return nil, fmt.Errorf("opening %s: %w", path, err)
	}
	db.clock.index = logIndexOf(ctx, db.clock.watcher)
	return db, nil
}

// lockWait is how long a connection waits for another's lock.
const lockWait = 2 * time.Minute

// The options of a connection that waits so, and of one that writes.
var patient = fmt.Sprintf("_pragma=busy_timeout(%d)&", lockWait.Milliseconds())

const writing = "_txlock=immediate&_pragma=foreign_keys(1)&_pragma=synchronous(FULL)&_pragma=journal_size_limit(67108864)"

func sqlitePool(path string, size int, options string) *bun.DB {
	return bun.NewDB(sized(sql.OpenDB(sqliteConnector(path, options)), size), exactJSON{sqlitedialect.New()})
}

func sqliteConnector(path, options string) preparingConnector {
	source := url.URL{Scheme: "file", Path: filepath.ToSlash(path), RawQuery: options}
	connector, _ := sqlite.NewConnector(source.String()) // its options are sound
	return preparingConnector{connector}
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
