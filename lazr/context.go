package lazr

import (
	"context"
	"database/sql"

	"github.com/uptrace/bun"
)

type (
	serviceKey struct{}
	callerKey  struct{}
)

// Context returns the context that model code needs, for use outside the engine's
// own requests: in a command, or in a mounted handler once it knows its caller.
func (s *Service) Context(ctx context.Context, caller Caller) context.Context {
	return withCaller(context.WithValue(ctx, serviceKey{}, s), caller)
}

func withCaller(ctx context.Context, caller Caller) context.Context {
	return context.WithValue(ctx, callerKey{}, caller)
}

// CallerOf returns the caller on whose behalf model code runs.
func CallerOf(ctx context.Context) Caller {
	caller, _ := ctx.Value(callerKey{}).(Caller)
	return caller
}

func serviceOf(ctx context.Context) *Service {
	service, ok := ctx.Value(serviceKey{}).(*Service)
	if !ok {
		panic("lazr: this context does not come from a service; use Service.Context")
	}
	return service
}

// DB returns the transaction, or outside one a handle for reading. No rule applies
// to what is done through it; [Select], [Insert] and [Update] are the checked ways.
func DB(ctx context.Context) bun.IDB { return serviceOf(ctx).db.Bun(ctx) }

// Query runs SQL that may embed a rule's condition, as a prepared statement and in the
// transaction if there is one. No rule applies but those that it embeds.
func Query(ctx context.Context, statement SQL) (*sql.Rows, error) {
	return serviceOf(ctx).db.Query(ctx, statement.fragment.Text, statement.fragment.Args...)
}

// Transact runs a function in a transaction, or in the one already begun. It
// behaves as if no other were running: one that collides is run again. A caller
// whose credential cannot write is refused.
func Transact(ctx context.Context, write func(context.Context) error) error {
	if err := CallerOf(ctx).requireWrite(); err != nil {
		return err
	}
	db := serviceOf(ctx).db
	err := db.Write(ctx, write)
	if err == nil && !db.Writing(ctx) {
		arrivalOf(ctx).changed.Store(true)
	}
	return err
}

// AfterCommit runs a function once the transaction has been committed, and not at
// all if it fails.
func AfterCommit(ctx context.Context, effect func()) { serviceOf(ctx).db.AfterCommit(ctx, effect) }
