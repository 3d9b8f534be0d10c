package store

import (
	"context"
	"database/sql"
	"math/bits"
	"os"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/gantry-ws/gantry/lazr/internal/recall"
)

func init() {
	recall.ClockOf = func(ctx context.Context, of any) recall.Clock {
		if db := of.(*DB); db.clock != nil && !db.Writing(ctx) {
			return db.clock
		}
		return nil
	}
}

// SQLite changes a connection's data version when any other commits, and the schema's when anyone alters that.
const (
	dataVersion   = "PRAGMA data_version"
	schemaVersion = "PRAGMA schema_version"
)

// sqliteClock notices every commit to a file. Of those made by [DB.Write] it knows which columns they changed.
type sqliteClock struct {
	index  *os.File // of the log; may be nil
	latest atomic.Pointer[sighting]

	lock     sync.Mutex
	watcher  *sql.Conn
	now      recall.Moment
	lastTick atomic.Uint64 // now's, for those who have no lock
	eras     int
	data     int64         // the watcher's data version at that moment
	schema   int64         // and the schema's
	landing  chan struct{} // while a commit of our own is under way; closed after it
	reads    *simplelru.LRU[string, recall.Reads]
	tables   sync.Map // of *tableTicks, by name, for those that a remembered query reads
}

// sighting is a moment, and the log's header from just before it was asked for.
type sighting struct {
	header logHeader
	recall.Moment
}

// aspects are the parts of a table that a query reads, or a write changes.
type aspects uint64

const (
	whichRows aspects = 1 << iota
	anyColumn
	firstColumn
	everyAspect = ^aspects(0)
)

func aspectOf(column int) aspects { return max(firstColumn<<column, anyColumn) }

// tableTicks has the tick at which each aspect of a table last changed.
type tableTicks [64]atomic.Uint64

func (t *tableTicks) each(of aspects, visit func(*atomic.Uint64)) {
	for ; of != 0; of &= of - 1 {
		visit(&t[bits.TrailingZeros64(uint64(of))])
	}
}

func (c *sqliteClock) ticksOf(table string) *tableTicks {
	ticks, _ := c.tables.Load(table)
	known, _ := ticks.(*tableTicks)
	return known
}

// Now does not wait for a commit that is under way.
func (c *sqliteClock) Now() recall.Moment {
	header, isWhole := readHeader(c.index)
	if latest := c.latest.Load(); isWhole && latest != nil && latest.header == header {
		return latest.Moment
	}
	c.lock.Lock()
	defer c.lock.Unlock()
	now := c.look()
	if isWhole && now.Known() {
		c.latest.Store(&sighting{header, now})
	}
	return now
}

// settled is Now, but waits.
func (c *sqliteClock) settled(ctx context.Context) (recall.Moment, error) {
	if now := c.Now(); now.Known() {
		return now, nil
	}
	for {
		c.lock.Lock()
		now, landing := c.look(), c.landing
		if c.lock.Unlock(); now.Known() || landing == nil {
			return now, nil
		}
		select {
		case <-landing:
		case <-ctx.Done():
			return now, ctx.Err()
		}
	}
}

// look begins an era if there has been a commit that is not accounted for. If the file cannot be
// read, the query that follows will say why.
func (c *sqliteClock) look() recall.Moment {
	data, err := pragmaOn(c.watcher, dataVersion)
	switch isSame := data == c.data && c.now.Known(); {
	case err != nil || !isSame && c.landing != nil:
		return recall.Moment{}
	case isSame:
		return c.now
	}
	schema, err := pragmaOn(c.watcher, schemaVersion)
	if err != nil {
		return recall.Moment{}
	}
	if schema != c.schema {
		c.reads.Purge()
	}
	c.eras++
	c.now.Era, c.data, c.schema = strconv.Itoa(c.eras), data, schema
	return c.now
}

// land commits the writer's transaction. It accounts for that commit only if the schema is the
// same, and the writer has seen no other by the time that the watcher has seen this one.
func (c *sqliteClock) land(writer *sqliteWriter) error {
	before, unknown := writer.pragma(dataVersion)
	schema, err := writer.pragma(schemaVersion)
	c.lock.Lock()
	isPlain := c.look().Known() && unknown == nil && err == nil && schema == c.schema
	c.landing = make(chan struct{})
	c.lock.Unlock()

	failure := writer.run("COMMIT")

	c.lock.Lock()
	defer c.lock.Unlock()
	close(c.landing)
	if c.landing = nil; failure != nil || !isPlain {
		return failure
	}
	data, unknown := pragmaOn(c.watcher, dataVersion)
	if after, err := writer.pragma(dataVersion); unknown == nil && err == nil && after == before {
		c.account(data, writer.changed)
	}
	return nil
}

func (c *sqliteClock) account(data int64, changed map[string]tableChange) {
	c.data, c.now.Tick = data, c.lastTick.Add(1)
	for table, change := range changed {
		if ticks := c.ticksOf(table); ticks != nil {
			ticks.each(change.aspects, func(tick *atomic.Uint64) { tick.Store(c.now.Tick) })
		}
	}
}

func pragmaOn(conn *sql.Conn, pragma string) (value int64, err error) {
	err = conn.Raw(func(raw any) (err error) {
		value, err = raw.(*preparingConn).pragma(pragma)
		return err
	})
	return value, err
}
