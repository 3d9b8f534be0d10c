// Package entries reads and writes entries under their rules. It is the one way in and the
// one way out, and knows nothing of HTTP.
package entries

import (
	"context"
	"sync/atomic"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/store"
)

// Store is a compiled API with the database that holds its entries.
type Store struct {
	*model.API
	DB    *store.DB
	Quota int64 // as in [core.Limits]
	// Watcher, if there is one, must be set before the first write.
	Watcher Watcher
}

// scope is what a context carries for this package.
type scope struct {
	store  *Store
	caller core.Caller
	// changed says that the request, if there is one, may have had an effect, and so is not safe to repeat.
	changed *atomic.Bool
}

type scopeKey struct{}

// ForeignContext is the panic of code that needs a service's context, and has another.
const ForeignContext = "lazr: this context does not come from a service; use Service.Context"

func scopeOf(ctx context.Context) scope {
	if s, ok := ctx.Value(scopeKey{}).(*scope); ok {
		return *s
	}
	return scope{}
}

// Context returns one in which a caller reads and writes the store, within any request.
func (s *Store) Context(ctx context.Context, caller core.Caller) context.Context {
	return context.WithValue(ctx, scopeKey{}, &scope{s, caller, scopeOf(ctx).changed})
}

// NewRequest returns the context of a request that is anonymous and has changed nothing so far.
func (s *Store) NewRequest(ctx context.Context) context.Context {
	return context.WithValue(ctx, scopeKey{}, &scope{store: s, changed: new(atomic.Bool)})
}

// WithCaller returns the context for another caller.
func WithCaller(ctx context.Context, caller core.Caller) context.Context {
	return scopeOf(ctx).store.Context(ctx, caller)
}

// CallerOf returns the caller on whose behalf code runs.
func CallerOf(ctx context.Context) core.Caller { return scopeOf(ctx).caller }

func viewerOf(ctx context.Context) core.Caller { return CallerOf(ctx).Viewer() }

// StoreOf panics if the context has none.
func StoreOf(ctx context.Context) *Store {
	s := scopeOf(ctx).store
	if s == nil {
		panic(ForeignContext)
	}
	return s
}

// NoteChange records that the request may have had an effect.
func NoteChange(ctx context.Context) {
	if changed := scopeOf(ctx).changed; changed != nil {
		changed.Store(true)
	}
}

// HasChanged reports whether the request may have had an effect.
func HasChanged(ctx context.Context) bool {
	changed := scopeOf(ctx).changed
	return changed != nil && changed.Load()
}

// Transact runs a function in a transaction, or in the one already begun, if the caller may write.
func Transact(ctx context.Context, write func(context.Context) error) error {
	if err := RequireWrite(CallerOf(ctx)); err != nil {
		return err
	}
	db := StoreOf(ctx).DB
	err := db.Write(ctx, write)
	if err == nil && !db.Writing(ctx) {
		NoteChange(ctx)
	}
	return err
}
