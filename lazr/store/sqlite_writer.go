package store

import (
	"context"
	"database/sql/driver"
	"fmt"
	"reflect"

	"modernc.org/libc"
	"modernc.org/sqlite"
	sqlitelib "modernc.org/sqlite/lib"

	"github.com/gantry-ws/gantry/lazr/internal/precommit"
)

// savepointMemory is how much of what a savepoint must undo SQLite keeps in memory. Its own 64 kB is so few
// pages that many a write would make a temporary file. SQLite starts that file with one write of
// this size, and takes any of 128 kB or more for a full disk.
const savepointMemory = 127 << 10

func init() {
	_, _ = sqlite.Fdatasync(true) // where there is such a call; it is as durable, and leaves out the file's times
	tls, arguments := libc.NewTLS(), libc.NewVaList(int32(savepointMemory))
	defer tls.Close()
	defer libc.Xfree(tls, arguments)
	sqlitelib.Xsqlite3_config(tls, sqlitelib.SQLITE_CONFIG_STMTJRNL_SPILL, arguments) // refused, at no harm, if SQLite is already in use
}

// writerConnector gives the one connection that writes.
type writerConnector struct {
	preparingConnector
	clock *sqliteClock
}

// sqliteWriter is a connection on which database/sql's transactions can be parts of a larger one. It
// notes what they change.
type sqliteWriter struct {
	*preparingConn
	clock    *sqliteClock
	part     *part // the one that is running, if any
	isUndone bool  // whether the transaction has been rolled back, perhaps by SQLite itself
	changed  map[string]tableChange
	held     heldStatements
}

type tableChange struct {
	aspects  aspects
	compared int // rows
}

// mostCompared is how many rows of a table one commit compares, before it takes every column to have changed.
const mostCompared = 256

func (c writerConnector) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := c.preparingConnector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	w := &sqliteWriter{preparingConn: conn.(*preparingConn), clock: c.clock, changed: map[string]tableChange{}}
	pageSize, err := w.pragma("PRAGMA page_size")
	if err == nil {
		_, err = w.pragma(fmt.Sprint("PRAGMA wal_autocheckpoint = ", copyAtOnce/pageSize))
	}
	if err != nil {
		w.Close()
		return nil, err
	}
	w.RegisterRollbackHook(func() { w.isUndone, w.held = true, heldStatements{} })
	w.RegisterPreUpdateHook(w.noteRow)
	return w, nil
}

// noteRow is told of every row, whether a statement, a trigger or a foreign key changes it.
func (w *sqliteWriter) noteRow(row sqlite.SQLitePreUpdateData) {
	change := w.changed[row.TableName]
	switch {
	case change.aspects == everyAspect:
		return
	case row.Op != sqlitelib.SQLITE_UPDATE || row.OldRowID != row.NewRowID || change.compared == mostCompared || w.clock.ticksOf(row.TableName) == nil:
		change.aspects = everyAspect
	default:
		change = tableChange{change.aspects | changedIn(row), change.compared + 1}
	}
	w.changed[row.TableName] = change
}

func changedIn(row sqlite.SQLitePreUpdateData) aspects {
	before, after, changed := make([]any, row.Count()), make([]any, row.Count()), anyColumn
	if row.Old(before...) != nil || row.New(after...) != nil {
		return everyAspect
	}
	for i := range before {
		if !reflect.DeepEqual(before[i], after[i]) {
			changed |= aspectOf(i)
		}
	}
	return changed
}

// part is one write's share of a transaction. The first needs no savepoint, since it can undo the whole.
type part struct {
	writer    *sqliteWriter
	isFirst   bool
	held      []precommit.Statement // its own
	ranBefore int                   // of the others'
	// Interrupting a statement can undo the whole too. So one whose context ends as the write's does
	// is given another, which ends later.
	cancelled <-chan struct{}
	patient   context.Context
}

type partKey struct{}

func (w *sqliteWriter) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	p, isPart := ctx.Value(partKey{}).(*part)
	if !isPart {
		return w.preparingConn.BeginTx(ctx, options)
	}
	var err error
	if p.isFirst {
		clear(w.changed)
		err = w.begin(p.patient)
	} else {
		err = w.run("SAVEPOINT lazr_part")
	}
	if err != nil {
		return nil, err
	}
	p.writer, p.ranBefore, w.part = w, w.held.ran, p
	return p, nil
}

// begin may wait for another process.
func (w *sqliteWriter) begin(ctx context.Context) error {
	_, err := w.preparingConn.ExecContext(ctx, "BEGIN IMMEDIATE", nil)
	if w.isUndone = false; err != nil {
		_ = w.run("ROLLBACK") // the driver reports a cancellation even if it came too late
	}
	return err
}

// Commit leaves the part in the transaction.
func (p *part) Commit() (err error) {
	w := p.writer
	if dangling, _, _ := w.Status(sqlite.DBStatusDeferredFKs, false); dangling > 0 || w.isUndone {
		err = w.run("COMMIT") // which fails, says why, and leaves any transaction open
	} else if !p.isFirst {
		err = w.run("RELEASE lazr_part")
	}
	if w.part = nil; err != nil {
		_ = p.Rollback() // there is a better error
		return err
	}
	w.held.all = append(w.held.all, p.held...)
	return nil
}

// Rollback undoes the whole transaction if it cannot undo only the part.
func (p *part) Rollback() error {
	w := p.writer
	if w.part = nil; w.isUndone {
		return nil
	}
	if !p.isFirst && w.run("ROLLBACK TO lazr_part") == nil && w.run("RELEASE lazr_part") == nil {
		w.held.ran = p.ranBefore
		return nil
	}
	return w.undo()
}

func (w *sqliteWriter) undo() error {
	w.isUndone, w.held = true, heldStatements{}
	return w.run("ROLLBACK")
}

// commit ends the whole transaction, one way or the other.
func (w *sqliteWriter) commit() error {
	err := w.runHeld()
	if w.held = (heldStatements{}); err == nil {
		err = commitFailure(w.clock.land(w))
	}
	if err != nil {
		_ = w.undo() // SQLite may have done so already
	}
	return err
}

func (w *sqliteWriter) patiently(ctx context.Context) context.Context {
	if p := w.part; p != nil && p.cancelled != nil && ctx.Done() == p.cancelled {
		return p.patient
	}
	return ctx
}

func (w *sqliteWriter) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	if err := w.runHeldFor(query); err != nil {
		return nil, err
	}
	return w.preparingConn.QueryContext(w.patiently(ctx), query, args)
}

func (w *sqliteWriter) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	if err := w.runHeldFor(query); err != nil {
		return nil, err
	}
	return w.preparingConn.ExecContext(w.patiently(ctx), query, args)
}
