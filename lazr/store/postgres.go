package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgconn/ctxwatch"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/pgdialect"

	"github.com/gantry-ws/gantry/lazr/internal/pool"
)

const (
	// postgresConnections lets several servers fit in PostgreSQL's default of 100.
	postgresConnections = "16"
	// poolParameter sets another number, by the name that pgx's own pool uses.
	poolParameter = "pool_max_conns"
	// postgresGrace is how long a cancelled statement may go on. To stop it costs the connection, and all that it has prepared.
	postgresGrace = 50 * time.Millisecond
)

func init() {
	pool.Dial = func(ctx context.Context, db any) (*pgx.Conn, error) { return pgx.ConnectConfig(ctx, db.(*DB).config) }
}

func openPostgres(ctx context.Context, source string) (*DB, error) {
	config, err := pgx.ParseConfig(source)
	if err != nil || hasStrayAt(source) { // the error's text could hold the password
		return nil, errors.New("the database URL is malformed; write it as postgres://USER:PASSWORD@HOST/DATABASE, percent-encoding any @, /, ?, # or % within a part")
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, 30*time.Second)
	connections, err := strconv.Atoi(cmp.Or(config.RuntimeParams[poolParameter], postgresConnections))
	if delete(config.RuntimeParams, poolParameter); err != nil || connections < 2 {
		return nil, errors.New("the database URL's " + poolParameter + " must be a number, and at least 2")
	}
	fixSpelling(config.RuntimeParams)
	config.BuildContextWatcherHandler = func(conn *pgconn.PgConn) ctxwatch.Handler {
		return &pgconn.DeadlineContextWatcherHandler{Conn: conn.Conn(), DeadlineDelay: postgresGrace}
	}
	db := &DB{config: config, onClose: new([]func())}
	caches := config.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement
	connector := postgresConnector{stdlib.GetConnector(*config), caches, &db.schemaChanges}
	// Of 16, two are spare. Slow queries and writers together leave one of the rest.
	spare, slow := (connections+4)/8, max(1, connections/4)
	handle := sized(sql.OpenDB(connector), connections-spare)
	if err := handle.PingContext(ctx); err != nil {
		handle.Close()
		return nil, fmt.Errorf("opening the database: %w", err)
	}
	db.crowd = newCrowd(max(2, connections-spare-slow-1))
	if db.pools = newPools(nil, connections-spare, slow); spare > 0 {
		db.spare = sized(sql.OpenDB(connector), spare)
	}
	db.writer = bun.NewDB(handle, exactJSON{pgdialect.New()})
	db.readers = db.writer
	db.numbered, _ = lru.New[string, string](4 * maxStatements) // fails only for a size below 1
	return db, nil
}

// hasStrayAt reports whether a URL has an @ besides the one before its host. Then
// part of a password may be read as a host or a database, which errors name.
func hasStrayAt(source string) bool {
	_, rest, _ := strings.Cut(source, "://")
	last := strings.LastIndex(rest, "@")
	return last >= 0 && strings.ContainsAny(rest[:last], "@/?#")
}
