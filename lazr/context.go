package lazr

import (
	"context"
	"database/sql"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr/internal/entries"
)

// Context returns the context that model code needs, for use outside the engine's
// own requests: in a command, or in a mounted handler once it knows its caller.
func (s *Service) Context(ctx context.Context, caller Caller) context.Context {
	return s.server.Context(ctx, caller)
}

// CallerOf returns the caller on whose behalf model code runs.
func CallerOf(ctx context.Context) Caller { return entries.CallerOf(ctx) }

// DB returns the transaction, or outside one a handle for reading. No rule applies
// to what is done through it; [Select], [Insert] and [Update] are the checked ways.
func DB(ctx context.Context) bun.IDB { return entries.StoreOf(ctx).DB.Bun(ctx) }

// Query runs SQL that may embed a rule's condition, as a prepared statement and in the
// transaction if there is one. No rule applies but those that it embeds.
//
// Close the rows before the next query: in a transaction there is only one connection.
func Query(ctx context.Context, statement SQL) (*sql.Rows, error) {
	return entries.StoreOf(ctx).DB.Query(ctx, statement.fragment.Text, statement.fragment.Args...)
}

// Lookup is [Query] for a statement that an index makes quick, and that gives at most one
// row, which it scans.
func Lookup(ctx context.Context, statement SQL, into ...any) (found bool, err error) {
	return entries.StoreOf(ctx).DB.Lookup(ctx, statement.fragment.Text, statement.fragment.Args, into...)
}

// Transact runs a function in a transaction, or in the one already begun. It
// behaves as if no other were running: one that collides is run again. A caller
// whose credential cannot write is refused.
//
//	err := lazr.Transact(ctx, func(ctx context.Context) error {
//		book, err := lazr.Select[Book]().First(ctx)
//		if err != nil {
//			return err
//		}
//		return lazr.Update(ctx, book, func() { book.Loans++ })
//	})
//
// Use the context that the function is given, and read within it whatever a write depends on. Any
// error undoes all of it. An operation that writes is in a transaction already.
func Transact(ctx context.Context, write func(context.Context) error) error {
	return entries.Transact(ctx, write)
}

// AfterCommit runs a function once the transaction has been committed, and not at
// all if it fails.
//
//	lazr.AfterCommit(ctx, func() { cache.Forget(book.ID) })
//
// It is the place for what must not happen twice, since a transaction may be run again. A crash can
// lose it; work that must happen belongs in a job.
func AfterCommit(ctx context.Context, effect func()) {
	entries.StoreOf(ctx).DB.AfterCommit(ctx, effect)
}
