package store

import (
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"syscall"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"modernc.org/sqlite"
	sqlitelib "modernc.org/sqlite/lib"
)

const (
	postgresRestrict      = "23001"
	postgresUnique        = "23505"
	postgresForeignKey    = "23503"
	postgresAborted       = "25P02"
	postgresNoSchema      = "3F000"
	postgresSerialization = "40001"
	postgresDeadlock      = "40P01"
	postgresUnsupported   = "0A000"
	postgresNewEnumValue  = "55P04"
	postgresIdleTooLong   = "25P03"
	postgresOpenTooLong   = "25P04"
	postgresLockTimeout   = "55P03"
	postgresCancelled     = "57014" // as by statement_timeout
	postgresDiskFull      = "53100"
)

// hasPostgresCode takes whole codes, or the two characters of a class.
func hasPostgresCode(err error, codes ...string) bool {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && slices.ContainsFunc(codes, func(code string) bool { return strings.HasPrefix(failure.Code, code) })
}

func hasSQLiteCode(err error, codes ...int) bool {
	failure, ok := errors.AsType[*sqlite.Error](err)
	return ok && slices.Contains(codes, failure.Code())
}

// isSQLiteBusy takes in every extended code of a lock that could not be had.
func isSQLiteBusy(err error) bool {
	failure, ok := errors.AsType[*sqlite.Error](err)
	return ok && slices.Contains([]int{sqlitelib.SQLITE_BUSY, sqlitelib.SQLITE_LOCKED, sqlitelib.SQLITE_PROTOCOL}, failure.Code()&0xff)
}

func isCollision(err error) bool {
	return hasPostgresCode(err, postgresSerialization, postgresDeadlock)
}

// isStale reports whether a statement was prepared before a column of its result changed.
func isStale(err error) bool {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && failure.Code == postgresUnsupported && failure.Routine == "RevalidateCachedQuery"
}

// mayBeStale adds the errors of an argument that has the type which its column once had.
func mayBeStale(err error) bool { return isStale(err) || hasPostgresCode(err, "42804", "42883") }

// isBadValue reports whether some text is no value of its type.
func isBadValue(err error) bool { return hasPostgresCode(err, "22P02", "22003") }

// followsDroppedError reports whether a transaction had already failed, unnoticed.
func followsDroppedError(err error) bool {
	return hasPostgresCode(err, postgresAborted) || errors.Is(err, pgx.ErrTxCommitRollback)
}

// IsUniqueViolation reports whether a write failed on a unique index or primary key.
func IsUniqueViolation(err error) bool {
	return hasSQLiteCode(err, sqlitelib.SQLITE_CONSTRAINT_UNIQUE, sqlitelib.SQLITE_CONSTRAINT_PRIMARYKEY) || hasPostgresCode(err, postgresUnique)
}

// IsForeignKeyViolation reports whether a write failed on a foreign key.
func IsForeignKeyViolation(err error) bool {
	// SQLite reports ON DELETE RESTRICT as a trigger.
	restricted := hasSQLiteCode(err, sqlitelib.SQLITE_CONSTRAINT_TRIGGER) && strings.Contains(err.Error(), "FOREIGN KEY")
	return restricted || hasSQLiteCode(err, sqlitelib.SQLITE_CONSTRAINT_FOREIGNKEY) || hasPostgresCode(err, postgresForeignKey, postgresRestrict)
}

// IsOutOfRange reports whether a value was too large for its column or its index.
func IsOutOfRange(err error) bool { return hasPostgresCode(err, "22001", "22003", "22008", "54000") }

// IsFull reports whether there was no room on a disk, the database's or this machine's.
func IsFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) ||
		hasSQLiteCode(err, sqlitelib.SQLITE_FULL, sqlitelib.SQLITE_IOERR_SHMSIZE) || hasPostgresCode(err, postgresDiskFull)
}

// IsUnavailable reports whether the database was down, out of reach or too busy, so that
// trying again may succeed.
func IsUnavailable(err error) bool {
	_, unreachable := errors.AsType[*pgconn.ConnectError](err)
	_, cutOff := errors.AsType[*net.OpError](err)
	return unreachable || cutOff || errors.Is(err, errStandby) ||
		errors.Is(err, driver.ErrBadConn) || errors.Is(err, pgconn.ErrConnClosed) || errors.Is(err, io.ErrUnexpectedEOF) ||
		hasPostgresCode(err, "08", "57P", "53200", "53300", "25006") || isCollision(err) ||
		hasPostgresCode(err, postgresLockTimeout, postgresCancelled, postgresIdleTooLong, postgresOpenTooLong) ||
		isStale(err) || isSQLiteBusy(err)
}

var errStandby = errors.New("the database is a standby, which cannot be written")

// ErrInDoubt is a commit whose answer was lost, and which may or may not have taken place.
var ErrInDoubt = errors.New("the database may or may not have committed")

// commitFailure passes on the error of a commit that certainly did not take place.
func commitFailure(err error) error {
	refusal, answered := errors.AsType[*pgconn.PgError](err)
	if err == nil || answered && refusal.SeverityUnlocalized == "ERROR" || errors.Is(err, pgx.ErrTxCommitRollback) ||
		hasPostgresCode(err, postgresIdleTooLong) || isSQLiteBusy(err) || hasSQLiteCode(err, sqlitelib.SQLITE_FULL) || IsForeignKeyViolation(err) {
		return err
	}
	return fmt.Errorf("%w: %s", ErrInDoubt, err.Error()) // not wrapped, so that it is taken for nothing milder
}
