// Package pool lends a database's connections to a library that runs its own statements.
package pool

import (
	"context"
	"database/sql"

	"github.com/jackc/pgx/v5"
)

// Writer returns the pool that a *store.DB writes with, which has no method for it since that would
// be public. On SQLite its one connection is taken for as long as any transaction is open.
var Writer func(db any) *sql.DB

// Dial opens a connection to the PostgreSQL database of a *store.DB, which is in no pool.
var Dial func(ctx context.Context, db any) (*pgx.Conn, error)
