package store

import (
	"context"
	"database/sql/driver"
	"fmt"
	"os"
	"sync"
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

// copyEvery is how many bytes are written to the log before they are copied to the database. At copyAtOnce,
// SQLite has a commit do it, while every writer waits.
const copyEvery, copyAtOnce = 12 << 20, 16 << 20

// logKeeper is touched only in the writers' turn, but for its lock.
type logKeeper struct {
	pageSize int
	pages    int // written since they were last copied
	copying  sync.Mutex
	isBehind bool // by what was written while they were
	// failedAt is the size at which a reader, such as a backup, kept the log from being emptied.
	failedAt int64
}

// tendLog follows a commit of some pages. They are copied beside the next writes, and then the few that those have added, so that
// the log can start again. If any of this fails, nothing is lost, and it is tried again later.
func (db *DB) tendLog(pages int) {
	const copyLog = "PRAGMA wal_checkpoint(PASSIVE)"
	switch db.log.pages += pages; {
	case !db.log.isBehind && db.log.pages*db.log.pageSize >= copyEvery:
		db.log.isBehind = true
		db.log.copying.Lock()
		go func() {
			defer db.log.copying.Unlock()
			_, _ = db.readers.DB.Exec(copyLog)
		}()
	case db.log.isBehind && db.log.copying.TryLock():
		_, _ = db.writer.DB.Exec(copyLog)
		db.log.pages, db.log.isBehind = 0, false
		db.log.copying.Unlock()
	}
	db.trimLog()
}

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
	db.log.copying.Lock()
	defer db.log.copying.Unlock()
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
