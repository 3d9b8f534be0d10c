package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"regexp"
	"slices"
	"strconv"
	"time"
)

// Query runs a statement with ? placeholders, in the context's transaction if it
// has one. Unlike bun it binds the arguments, so the statement is prepared once,
// except within a transaction on SQLite.
func (db *DB) Query(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	db.queries.Add(1)
	if db.Postgres() {
		query = db.numberPlaceholders(query)
	} else {
		args = withTextTimes(args)
	}
	// A transaction may nest two runs of a query, which one SQLite statement cannot serve.
	if tx := db.transactionOf(ctx); tx != nil {
		return tx.Tx.Tx.QueryContext(ctx, query, args...)
	}
	if db.Postgres() { // pgx keeps its own statements
		return db.readers.DB.QueryContext(ctx, query, args...)
	}
	return db.prepared.query(ctx, db.readers.DB, query, args)
}

// placeholderOrProse matches a ?, or the quotes or comment that could hide one.
var placeholderOrProse = regexp.MustCompile(`\?|'[^']*'|"[^"]*"|--.*|(?s:/\*.*?\*/)`)

// numberPlaceholders turns the placeholders into $1, $2 and so on.
func (db *DB) numberPlaceholders(query string) string {
	numbered, known := db.numbered.Get(query)
	if known {
		return numbered
	}
	count := 0
	numbered = placeholderOrProse.ReplaceAllStringFunc(query, func(match string) string {
		if match != "?" {
			return match
		}
		count++
		return "$" + strconv.Itoa(count)
	})
	db.numbered.Add(query, numbered)
	return numbered
}

// withTextTimes spells times as bun stores them in SQLite, so that they compare as text.
func withTextTimes(args []any) []any {
	for i, arg := range args {
		// This sees through pointers and Valuers. database/sql reports any failure later.
		value, _ := driver.DefaultParameterConverter.ConvertValue(arg)
		if moment, ok := value.(time.Time); ok {
			args = slices.Clone(args)
			args[i] = moment.UTC().Format("2006-01-02 15:04:05.999999-07:00")
		}
	}
	return args
}
