package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/pgdialect"
)

const (
	postgresRestrict      = "23001"
	postgresUnique        = "23505"
	postgresForeignKey    = "23503"
	postgresSerialization = "40001"
	postgresDeadlock      = "40P01"
)

// postgresConnections lets several servers fit in PostgreSQL's default of 100.
const postgresConnections = 16

func hasPostgresCode(err error, codes ...string) bool {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && slices.Contains(codes, failure.Code)
}

func openPostgres(ctx context.Context, source string) (*DB, error) {
	config, err := pgx.ParseConfig(source)
	if err != nil || hasStrayAt(source) { // the error's text could hold the password
		return nil, errors.New("the database URL is malformed; write it as postgres://USER:PASSWORD@HOST/DATABASE, percent-encoding any @, /, ?, # or % within a part")
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, 30*time.Second)
	handle := stdlib.OpenDB(*config)
	handle.SetMaxOpenConns(postgresConnections)
	handle.SetMaxIdleConns(postgresConnections)
	if err := handle.PingContext(ctx); err != nil {
		handle.Close()
		return nil, fmt.Errorf("opening the database: %w", err)
	}
	pool := bun.NewDB(handle, exactJSON{pgdialect.New()})
	numbered, _ := lru.New[string, string](maxStatements) // fails only for a size below 1
	return &DB{readers: pool, writer: pool, numbered: numbered}, nil
}

// hasStrayAt reports whether a URL has an @ besides the one before its host. Then
// part of a password may be read as a host or a database, which errors name.
func hasStrayAt(source string) bool {
	_, rest, _ := strings.Cut(source, "://")
	last := strings.LastIndex(rest, "@")
	return last >= 0 && strings.ContainsAny(rest[:last], "@/?#")
}
