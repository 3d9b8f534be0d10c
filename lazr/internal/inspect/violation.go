package inspect

import (
	"errors"

	"github.com/jackc/pgx/v5/pgconn"
	"modernc.org/sqlite"

	"github.com/gantry-ws/gantry/lazr/store"
)

// Kind is a way in which a database refuses a value.
type Kind string

// The kinds of constraint and of violation.
const (
	Unique     Kind = "unique"
	Reference  Kind = "reference"
	Check      Kind = "check"
	NotNull    Kind = "null"
	OutOfRange Kind = "range"
	Misfit     Kind = "misfit" // not a value of the column's type
)

// KindOf returns "" unless an error is a database's refusal of a value.
func KindOf(err error) Kind {
	switch {
	case store.IsUniqueViolation(err):
		return Unique
	case store.IsForeignKeyViolation(err):
		return Reference
	case store.IsOutOfRange(err):
		return OutOfRange
	}
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok {
		return postgresKind(failure)
	}
	if failure, ok := errors.AsType[*sqlite.Error](err); ok {
		return sqliteKind(failure)
	}
	return ""
}

// Violation is as much as an error tells of what a write broke.
type Violation struct {
	Kind     Kind
	Columns  []string
	Argument int // of the statement, from 1, if the database blamed one
}

// Explain reads the error of a write to the table.
func (t Table) Explain(err error) Violation {
	v := Violation{Kind: KindOf(err)}
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok {
		t.explainPostgres(&v, failure)
	} else if failure, ok := errors.AsType[*sqlite.Error](err); ok {
		t.explainSQLite(&v, failure)
	}
	return v
}
