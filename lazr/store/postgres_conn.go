package store

import (
	"context"
	"database/sql/driver"
	"strings"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

// spelling is how bun and pgx expect values to be spelled. PgBouncer takes these at
// start-up, and carries them to whichever connection it lends.
var spelling = map[string]string{"standard_conforming_strings": "on", "client_encoding": "UTF8", "datestyle": "ISO"}

// mendSpelling sets what PgBouncer would refuse at start-up, and only if it is wrong.
// These matter to results that come as text.
const mendSpelling = `SELECT CASE WHEN current_setting('bytea_output') <> 'hex' THEN set_config('bytea_output', 'hex', false) END,
	CASE WHEN current_setting('extra_float_digits')::int < 1 THEN set_config('extra_float_digits', '1', false) END`

func fixSpelling(parameters map[string]string) {
	for name := range parameters {
		if spelling[strings.ToLower(name)] != "" {
			delete(parameters, name)
		}
	}
	for name, value := range spelling {
		parameters[name] = value
	}
}

// postgresConnector gives connections that outlive a change of schema, and whose text stays text.
type postgresConnector struct {
	driver.Connector
	caches        bool // whether pgx keeps prepared statements
	schemaChanges *atomic.Int64
}

type postgresConn struct {
	*stdlib.Conn
	pool postgresConnector
	seen int64 // the count of changes when its statements were last dropped
}

func (c postgresConnector) Connect(ctx context.Context) (driver.Conn, error) {
	opened, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	conn := &postgresConn{opened.(*stdlib.Conn), c, c.schemaChanges.Load()}
	if _, err = conn.Conn.ExecContext(ctx, mendSpelling, nil); err == nil {
		err = conn.respell(ctx)
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

// respell undoes a SET, as a migration may leave, that would let text escape its literal.
func (c *postgresConn) respell(ctx context.Context) error {
	for _, name := range [...]string{"standard_conforming_strings", "client_encoding"} {
		if c.Conn.Conn().PgConn().ParameterStatus(name) != spelling[name] {
			if _, err := c.Conn.ExecContext(ctx, "SET "+name+" = "+spelling[name], nil); err != nil {
				return err
			}
		}
	}
	return nil
}

// ResetSession drops the connection's statements once any connection has found one stale.
func (c *postgresConn) ResetSession(ctx context.Context) error {
	err := c.Conn.ResetSession(ctx)
	if changes := c.pool.schemaChanges.Load(); err == nil && c.seen != changes && c.pool.caches {
		c.seen, err = changes, c.Conn.Conn().DeallocateAll(ctx)
	}
	if err != nil || c.respell(ctx) != nil {
		return driver.ErrBadConn // database/sql ignores any other
	}
	return nil
}

// IsValid has database/sql keep the connection of a transaction whose context has ended.
func (c *postgresConn) IsValid() bool { return !c.Conn.Conn().IsClosed() && c.idle() }

func (c *postgresConn) idle() bool { return c.Conn.Conn().PgConn().TxStatus() == 'I' }

// maxKeptText is the longest statement with no arguments that stays prepared.
const maxKeptText = 4 << 10

func (c *postgresConn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	if len(args) == 0 && c.pool.caches && (!c.idle() || len(query) > maxKeptText) {
		// It is likely to be bun's, whose text holds its values. Prepared afresh, it cannot fail the
		// transaction, and is not kept.
		args = []driver.NamedValue{{Value: pgx.QueryExecModeDescribeExec}}
	}
	rows, err := c.Conn.QueryContext(ctx, query, args)
	if c.mayRepeat(err) {
		return c.Conn.QueryContext(ctx, query, args)
	}
	return rows, err
}

func (c *postgresConn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	result, err := c.Conn.ExecContext(ctx, query, args)
	if len(args) > 0 && c.mayRepeat(err) { // with none, nothing is prepared
		return c.Conn.ExecContext(ctx, query, args)
	}
	return result, err
}

// mayRepeat reports whether a statement did nothing, and may have failed only for having been
// prepared before a column changed. pgx has by then dropped it. If it failed a transaction,
// that is for [DB.Write] to repeat.
func (c *postgresConn) mayRepeat(err error) bool {
	if err == nil {
		return false
	}
	if mayBeStale(err) {
		c.pool.schemaChanges.Add(1)
	}
	unsent := strings.Contains(err.Error(), "failed to encode args[") && !hasPostgresCode(err, "") // pgx has no type for it
	return unsent || c.idle() && (mayBeStale(err) || isBadValue(err))
}
