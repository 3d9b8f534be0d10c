package store

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"regexp"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"
)

// maxCounts bounds the counts that are remembered, each in about 200 bytes.
const maxCounts = 4096

// counts remembers what queries counted, and the state of the database that they saw.
type counts struct {
	byQuery *lru.Cache[[sha256.Size]byte, counted]

	// SQLite tells a connection whether any other has committed, so one is kept to ask.
	lock    sync.Mutex
	watcher *sql.Conn
}

type counted struct {
	state string
	count int
}

// Count runs a query that gives one number. It answers from memory if it has run the same
// query, with the same arguments, and no process has committed anything since. A query
// that may depend on more than the data, such as on the clock, always runs.
func (db *DB) Count(ctx context.Context, query string, args ...any) (count int, err error) {
	var state string
	key, keyed := keyOf(query, args)
	if keyed && !db.Writing(ctx) {
		// The state is read first. If a write slips in, the count is filed under a state that is gone.
		if state, err = db.state(ctx); err != nil {
			return 0, err
		}
		if known, found := db.counts.byQuery.Get(key); found && known.state == state {
			return known.count, nil
		}
	}
	err = db.Read(ctx, query, args, func(rows *sql.Rows) error {
		if rows.Next() {
			return rows.Scan(&count)
		}
		return nil
	})
	if err == nil && state != "" && !volatile.MatchString(query) {
		db.counts.byQuery.Add(key, counted{state, count})
	}
	return count, err
}

// volatile matches the ways in which either database reads the clock or rolls dice.
var volatile = regexp.MustCompile(`(?i)\b(now|today|tomorrow|yesterday|current_\w+|localtime\w*|\w+_timestamp|timeofday|\w*random\w*)\b|\b(age|date|time|datetime|julianday|unixepoch|strftime)\s*\(`)

func keyOf(query string, args []any) (key [sha256.Size]byte, keyed bool) {
	text := []byte(query)
	for _, arg := range args {
		value, err := driver.DefaultParameterConverter.ConvertValue(arg)
		if err != nil || value == "now" {
			return key, false
		}
		text = fmt.Appendf(text, "\x00%T %#[1]v", value)
	}
	return sha256.Sum256(text), true
}

// postgresState is the set of transactions that have ended. A standby does not list them all.
const postgresState = "SELECT CASE WHEN pg_is_in_recovery() THEN '' ELSE pg_current_snapshot()::text || pg_postmaster_start_time() END"

// state returns text that changes with every commit, or "" if the database cannot tell.
func (db *DB) state(ctx context.Context) (state string, err error) {
	if db.Postgres() {
		err = db.forLookup().QueryRowContext(ctx, postgresState).Scan(&state)
		return state, err
	}
	db.counts.lock.Lock()
	defer db.counts.lock.Unlock()
	err = db.counts.watcher.QueryRowContext(context.WithoutCancel(ctx), "PRAGMA data_version").Scan(&state)
	return state, err
}
