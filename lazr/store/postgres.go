package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/pgdialect"
)

const (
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
	if err != nil { // its text could hold the password
		return nil, errors.New("the database URL is malformed; write it as postgres://USER:PASSWORD@HOST/DATABASE, percent-encoding the password")
	}
	handle := stdlib.OpenDB(*config)
	handle.SetMaxOpenConns(postgresConnections)
	handle.SetMaxIdleConns(postgresConnections)
	if err := handle.PingContext(ctx); err != nil {
		handle.Close()
		return nil, fmt.Errorf("opening the database: %w", err)
	}
	pool := bun.NewDB(handle, pgdialect.New())
	return &DB{readers: pool, writer: pool}, nil
}

// numberPlaceholders turns each ? outside quotes into $1, $2 and so on.
func numberPlaceholders(query string) string {
	numbered := make([]byte, 0, len(query)+16)
	var quote byte
	var count int64
	for _, c := range []byte(query) {
		switch {
		case c == quote:
			quote = 0
		case quote == 0 && (c == '\'' || c == '"'):
			quote = c
		case quote == 0 && c == '?':
			count++
			numbered = strconv.AppendInt(append(numbered, '$'), count, 10)
			continue
		}
		numbered = append(numbered, c)
	}
	return string(numbered)
}
