package store

import (
	"context"
	"database/sql/driver"

	"github.com/hashicorp/golang-lru/v2/simplelru"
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
	s, found := c.statements.Get(query)
	// With no arguments it is likely to be bun's, whose text holds its values.
	if len(args) == 0 || len(args) > maxCachedArgs || found && s.reading {
		return c.sqliteConn.QueryContext(ctx, query, args)
	}
	if !found {
		prepared, err := c.PrepareContext(ctx, query)
		if err != nil {
			return nil, err
		}
		s = &statement{Stmt: prepared, kept: true}
		c.statements.Add(query, s)
	}
	rows, err := s.Stmt.(driver.StmtQueryContext).QueryContext(ctx, args)
	if err != nil {
		return nil, err
	}
	s.reading = true
	return statementRows{rows, s}, nil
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
