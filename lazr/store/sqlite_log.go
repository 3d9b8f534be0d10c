package store

import (
	"context"
	"database/sql/driver"
	"fmt"
	"os"
	"time"
)

const (
	// logStep is how far SQLite's log may grow before it is emptied. By itself, SQLite does that
	// only at a moment when nothing is being read.
	logStep = 32 << 20
	// Emptying it holds up writers while it waits for older readers: logWait for each logStep of its size.
	logWait     = time.Second
	mostLogWait = 5 * time.Second
)

// logTrimmer remembers the size at which a reader, such as a backup, kept the log from being emptied.
type logTrimmer struct {
	failedAt int64
}

// trimLog follows a commit, in the writers' turn. If it fails, nothing is lost, and it is tried again a step later.
func (db *DB) trimLog() {
	info, err := os.Stat(db.path + "-wal")
	if err != nil {
		return
	}
	if db.log.failedAt = min(db.log.failedAt, info.Size()); info.Size() < db.log.failedAt+logStep {
		return
	}
	if db.log.failedAt = info.Size(); db.emptyLog(min(logWait*time.Duration(info.Size()/logStep), mostLogWait)) {
		db.log.failedAt = 0
	}
}

func (db *DB) emptyLog(wait time.Duration) (emptied bool) {
	ctx := context.Background()
	conn, err := db.writer.DB.Conn(ctx)
	if err != nil {
		return false
	}
	defer conn.Close()
	waitFor := func(wait time.Duration) error {
		_, err := conn.ExecContext(ctx, fmt.Sprintf("PRAGMA busy_timeout = %d", wait.Milliseconds()))
		return err
	}
	var busy, frames, moved int
	if err = waitFor(wait); err == nil {
		err = conn.QueryRowContext(ctx, "PRAGMA wal_checkpoint(TRUNCATE)").Scan(&busy, &frames, &moved)
	}
	if waitFor(lockWait) != nil {
		_ = conn.Raw(func(any) error { return driver.ErrBadConn }) // which has the pool replace it
	}
	return err == nil && busy == 0
}
