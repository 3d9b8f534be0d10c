package store

import (
	"context"
	"database/sql/driver"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"modernc.org/sqlite"
)

const (
	maxStatements = 128 // for each connection
	// maxCachedArgs keeps out the statements whose text varies with a list's length.
	maxCachedArgs = 24
)

// preparingConnector gives SQLite connections that keep the queries which they ran last,
// as pgx's do. Unlike those of database/sql, they serve within a transaction too.
type preparingConnector struct{ driver.Connector }

type sqliteConn interface {
	driver.Conn
	driver.ConnBeginTx
	driver.ConnPrepareContext
	driver.ExecerContext
	driver.QueryerContext
	driver.SessionResetter
	driver.Validator
	sqlite.AuthorizerRegisterer
	sqlite.DBStatus
	sqlite.HookRegisterer
}

// preparingConn needs no lock, since database/sql holds one.
type preparingConn struct {
	sqliteConn
	statements *simplelru.LRU[string, *statement]
}

// statement is closed once it is neither kept nor being read.
type statement struct {
	driver.Stmt
	kept, reading bool
}

func (c preparingConnector) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	statements, _ := simplelru.NewLRU(maxStatements, func(_ string, s *statement) { // fails only for a size below 1
		s.kept = false
		s.release()
	})
	return &preparingConn{conn.(sqliteConn), statements}, nil
}

func (s *statement) release() {
	if !s.kept && !s.reading {
		s.Close()
	}
}

func (c *preparingConn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	// With no arguments it is likely to be bun's, whose text holds its values.
	if len(args) == 0 || len(args) > maxCachedArgs {
		return c.sqliteConn.QueryContext(ctx, query, args)
	}
	s, err := c.keep(ctx, query)
	if err != nil {
		return nil, err
	} else if s.reading {
		return c.sqliteConn.QueryContext(ctx, query, args)
	}
	rows, err := s.Stmt.(driver.StmtQueryContext).QueryContext(ctx, args)
	if err != nil {
		return nil, err
	}
	s.reading = true
	return statementRows{rows, s}, nil
}

func (c *preparingConn) keep(ctx context.Context, query string) (*statement, error) {
	if s, found := c.statements.Get(query); found {
		return s, nil
	}
	prepared, err := c.PrepareContext(ctx, query)
	if err != nil {
		return nil, err
	}
	s := &statement{Stmt: prepared, kept: true}
	c.statements.Add(query, s)
	return s, nil
}

// run is for this package's own fixed statements, which nothing interrupts.
func (c *preparingConn) run(command string, args ...driver.NamedValue) error {
	s, err := c.keep(context.Background(), command)
	if err == nil {
		_, err = s.Stmt.(driver.StmtExecContext).ExecContext(context.Background(), args)
	}
	return err
}

// pragma is run for one that gives a number.
func (c *preparingConn) pragma(command string) (int64, error) {
	s, err := c.keep(context.Background(), command)
	if err != nil {
		return 0, err
	}
	rows, err := s.Stmt.(driver.StmtQueryContext).QueryContext(context.Background(), nil)
	if err != nil {
		return 0, err
	}
	defer rows.Close()
	row := []driver.Value{int64(0)}
	err = rows.Next(row)
	return row[0].(int64), err
}

func (c *preparingConn) Close() error {
	c.statements.Purge()
	return c.sqliteConn.Close()
}

type statementRows struct {
	driver.Rows
	statement *statement
}

func (r statementRows) Close() error {
	defer r.statement.release()
	r.statement.reading = false
	return r.Rows.Close()
}
