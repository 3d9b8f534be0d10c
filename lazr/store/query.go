package store

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
)

// maxPreparedArgs keeps PostgreSQL, and this process, from holding on to a large statement
// for each length that a client gives its lists.
const maxPreparedArgs = 128

// Query runs a statement with ? placeholders, in the context's transaction if it
// has one. Unlike bun it binds the arguments, so the statement is prepared once.
func (db *DB) Query(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	if tx := db.transactionOf(ctx); tx != nil {
		return db.queryOn(ctx, tx.Tx.Tx, query, args)
	}
	return db.queryOn(ctx, db.readers.DB, query, args)
}

type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

func (db *DB) queryOn(ctx context.Context, on querier, query string, args []any) (*sql.Rows, error) {
	db.queries.Add(1)
	switch args = db.withStoredTimes(args); {
	case !db.Postgres():
	case len(args) > maxPreparedArgs:
		query, args = numberPlaceholders(query), append([]any{pgx.QueryExecModeExec}, args...)
	default:
		query = db.numberedOnce(query)
	}
	return on.QueryContext(ctx, query, args...)
}

// Read is [DB.Query] for a statement that may be slow. It gives the rows to a function, then closes
// them. Statements that have been slow take turns, and in a request may be refused as busy.
func (db *DB) Read(ctx context.Context, query string, args []any, scan func(*sql.Rows) error) error {
	read := func() error {
		rows, err := db.Query(ctx, query, args...)
		if err != nil {
			return err
		}
		defer rows.Close()
		return cmp.Or(scan(rows), rows.Err(), rows.Close())
	}
	if db.Writing(ctx) {
		return read()
	}
	return db.turns.Run(ctx, query, read)
}

// Lookup is [DB.Query] for one row that an index finds, which it scans. It does not wait behind
// slow queries or writers.
func (db *DB) Lookup(ctx context.Context, query string, args []any, into ...any) (found bool, err error) {
	if !db.Postgres() { // watching the context would cost more than the query
		ctx = context.WithoutCancel(ctx)
	}
	var on querier
	if tx := db.transactionOf(ctx); tx == nil {
		on = db.forLookup()
	} else {
		var done func()
		on, done = tx.lend()
		defer done()
	}
	rows, err := db.queryOn(ctx, on, query, args)
	if err != nil {
		return false, err
	}
	defer rows.Close()
	if !rows.Next() {
		return false, rows.Err()
	}
	return true, cmp.Or(rows.Scan(into...), rows.Close()) // a failure can follow the row
}

// placeholderOrProse matches a ?, or the quotes or comment that could hide one.
var placeholderOrProse = regexp.MustCompile(`\?|'[^']*'|"[^"]*"|--.*|(?s:/\*.*?\*/)`)

// numberPlaceholders turns the placeholders into $1, $2 and so on.
func numberPlaceholders(query string) string {
	count := 0
	return placeholderOrProse.ReplaceAllStringFunc(query, func(match string) string {
		if match != "?" {
			return match
		}
		count++
		return "$" + strconv.Itoa(count)
	})
}

func (db *DB) numberedOnce(query string) string {
	numbered, known := db.numbered.Get(query)
	if !known {
		numbered = numberPlaceholders(query)
		db.numbered.Add(query, numbered)
	}
	return numbered
}

// withStoredTimes gives times as bun stores them: in UTC, which matters to a column that has no
// zone, and on SQLite in one spelling, so that they compare as text.
func (db *DB) withStoredTimes(args []any) []any {
	for i, arg := range args {
		// This sees through pointers and Valuers. database/sql reports any failure later.
		value, _ := driver.DefaultParameterConverter.ConvertValue(arg)
		if moment, ok := value.(time.Time); ok {
			args = slices.Clone(args)
			if args[i] = moment.UTC(); !db.Postgres() {
				args[i] = timeText(moment)
			}
		}
	}
	return args
}

func timeText(moment time.Time) string {
	return moment.UTC().Format("2006-01-02 15:04:05.999999-07:00")
}
