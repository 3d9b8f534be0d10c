package store

import (
	"context"
	"database/sql"
	"regexp"
	"sync"
	"sync/atomic"

	"github.com/gantry-ws/gantry/lazr/internal/recall"
)

// maxCounts bounds the counts that are remembered, each in about 250 bytes.
const maxCounts = 4096

// counts remembers what queries counted, and which are counting now.
type counts struct {
	known   *recall.Memo[recall.Key, int]
	running sync.Map      // of *counting, by key
	events  atomic.Uint64 // puts in order who asked and what began
}

// counting is one run of a query, whose result serves all who asked before it began.
type counting struct {
	began   uint64
	done    chan struct{}
	count   int
	counted bool
}

// Count runs a query that gives one number. It answers from memory if it has run the same
// query, with the same arguments, and no commit since can have changed the result. A query
// that may depend on more than the data, such as on the clock, is not remembered. Callers who ask at
// the same time share a run.
func (db *DB) Count(ctx context.Context, query string, args ...any) (int, error) {
	if db.Writing(ctx) {
		return db.count(ctx, query, args)
	}
	key, keyed := recall.KeyOf(query, args)
	if !keyed {
		return db.count(ctx, query, args)
	}
	for asked := db.counts.events.Add(1); ; {
		now, err := db.settledMoment(ctx)
		if count, found := db.counts.known.Get(key, now); found || err != nil {
			return count, err
		}
		own := &counting{began: db.counts.events.Add(1), done: make(chan struct{})}
		running, isAnothers := db.counts.running.LoadOrStore(key, own)
		if !isAnothers {
			defer close(own.done)
			defer db.counts.running.Delete(key)
			own.count, err = db.count(ctx, query, args)
			if own.counted = err == nil; own.counted {
				db.counts.known.Put(key, own.count, 1, now, db.readsOf(query))
			}
			return own.count, err
		}
		select {
		case <-ctx.Done():
			return 0, ctx.Err()
		case <-running.(*counting).done:
		}
		if other := running.(*counting); other.counted && other.began > asked {
			return other.count, nil
		}
	}
}

func (db *DB) count(ctx context.Context, query string, args []any) (count int, err error) {
	err = db.Read(ctx, query, args, func(rows *sql.Rows) error {
		if rows.Next() {
			return rows.Scan(&count)
		}
		return nil
	})
	return count, err
}

// volatile matches the ways in which either database reads the clock or rolls dice.
var volatile = regexp.MustCompile(`(?i)\b(now|today|tomorrow|yesterday|current_\w+|localtime\w*|\w+_timestamp|timeofday|\w*random\w*)\b|\b(age|date|time|timediff|datetime|julianday|unixepoch|strftime)\s*\(`)

// postgresState is the set of transactions that have ended. A standby does not list them all.
const postgresState = "SELECT CASE WHEN pg_is_in_recovery() THEN '' ELSE pg_current_snapshot()::text || pg_postmaster_start_time() END"

// settledMoment is worth a short wait. PostgreSQL does not say what a commit changed, so each begins an era.
func (db *DB) settledMoment(ctx context.Context) (now recall.Moment, err error) {
	if !db.Postgres() {
		return db.clock.settled(ctx)
	}
	err = db.forLookup().QueryRowContext(ctx, postgresState).Scan(&now.Era)
	return now, err
}

func (db *DB) readsOf(query string) recall.Reads {
	switch {
	case !db.Postgres():
		return db.clock.ReadsOf(query)
	case volatile.MatchString(query):
		return nil
	}
	return func() uint64 { return 0 }
}
