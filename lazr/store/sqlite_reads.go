package store

import (
	"context"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"

	"modernc.org/sqlite"

	"github.com/gantry-ws/gantry/lazr/internal/recall"
)

// maxReads bounds the queries of which the clock remembers what they read.
const maxReads = 512

// ReadsOf asks SQLite, the first time.
func (c *sqliteClock) ReadsOf(query string) recall.Reads {
	c.lock.Lock()
	defer c.lock.Unlock()
	reads, known := c.reads.Get(query)
	if known {
		return reads
	}
	used, err := c.compile(query)
	if err == nil && !volatile.MatchString(query) && !slices.ContainsFunc(used.functions, c.isVolatile) {
		reads = c.follow(used)
	}
	if err == nil {
		c.reads.Add(query, reads)
	}
	return reads
}

// usage is what SQLite has said of a query as it compiled it.
type usage struct {
	columns   map[string][]string // by table; "" if it only counts the rows
	functions []string
	isPartial bool
}

// unreported matches the joins whose columns SQLite says nothing of.
var unreported = regexp.MustCompile(`(?i)\b(using|natural)\b`)

func (c *sqliteClock) compile(query string) (usage, error) {
	used := usage{columns: map[string][]string{}, isPartial: unreported.MatchString(query)}
	note := func(action sqlite.AuthorizerActionCode, table, name, _, view string) sqlite.AuthorizerReturnCode {
		switch used.isPartial = used.isPartial || view != ""; action {
		case sqlite.AuthRead:
			used.columns[table] = append(used.columns[table], name)
		case sqlite.AuthFunction:
			used.functions = append(used.functions, name)
		}
		return sqlite.AuthorizerOK
	}
	return used, c.watcher.Raw(func(raw any) error {
		conn := raw.(*preparingConn)
		// Only a statement that runs notices a new schema.
		if err := conn.run("SELECT 1 FROM sqlite_schema LIMIT 0"); err != nil {
			return err
		}
		if err := conn.RegisterAuthorizer(note); err != nil {
			return err
		}
		defer conn.RegisterAuthorizer(nil) //nolint:errcheck // it has just succeeded
		statement, err := conn.Prepare(query)
		if err != nil {
			return err
		}
		return statement.Close()
	})
}

// isVolatile covers the functions within views, and a program's own. A text index's match only claims to be.
func (c *sqliteClock) isVolatile(function string) bool {
	const isUndeclared = "SELECT EXISTS (SELECT 1 FROM pragma_function_list WHERE name = lower(?) AND name <> 'match' AND type = 's' AND NOT builtin AND NOT flags & 0x800)"
	var undeclared bool
	return volatile.MatchString(function+"(") || c.watcher.QueryRowContext(context.Background(), isUndeclared, function).Scan(&undeclared) != nil || undeclared
}

// follow has a query depend on every commit, unless all that it reads is known.
func (c *sqliteClock) follow(used usage) recall.Reads {
	everything := c.lastTick.Load
	if used.isPartial {
		return everything
	}
	var watched []*atomic.Uint64
	for table, names := range used.columns {
		if strings.HasPrefix(table, trigramsPrefix) { // whose matches follow from its own table of segments
			table, names = table+"_data", []string{"block"}
		}
		stored, columns, isPlain := c.describe(table)
		if stored == "" {
			return everything
		}
		read := whichRows
		for _, name := range names {
			if at := slices.Index(columns, name); at >= 0 && isPlain {
				read |= aspectOf(at)
			} else if name != "" {
				read |= anyColumn
			}
		}
		// What changed before the table was followed is not known.
		ticks := new(tableTicks)
		ticks.each(everyAspect, func(tick *atomic.Uint64) { tick.Store(c.now.Tick) })
		c.tables.LoadOrStore(stored, ticks)
		c.ticksOf(stored).each(read, func(tick *atomic.Uint64) { watched = append(watched, tick) })
	}
	return func() (latest uint64) {
		for _, tick := range watched {
			latest = max(latest, tick.Load())
		}
		return latest
	}
}

// describe returns a table's own spelling of its name, or "" if the writer is not told of its changes. It is
// plain if the writer is given its columns in their order, and none follows from another.
func (c *sqliteClock) describe(table string) (name string, columns []string, isPlain bool) {
	const describe = `SELECT t.name, group_concat(c.name, char(0) ORDER BY c.cid), NOT (t.wr OR max(c.hidden))
		FROM pragma_table_list(?) AS t, pragma_table_xinfo(t.name) AS c WHERE t.type = 'table' AND t.name NOT GLOB 'sqlite_*' GROUP BY t.name`
	var joined string
	if c.watcher.QueryRowContext(context.Background(), describe, table).Scan(&name, &joined, &isPlain) != nil {
		return "", nil, false
	}
	return name, strings.Split(joined, "\x00"), isPlain
}
