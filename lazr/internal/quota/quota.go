// Package quota carries to the store, in a context, whose file it is asked to keep.
package quota

import (
	"context"
	"sync"
)

// Owner is the account that a file counts against. Anonymous callers share the ID 0.
type Owner struct {
	ID    int64
	Limit int64 // bytes; 0 for no limit
}

type (
	ownerKey   struct{}
	requestKey struct{}
)

// For returns a context whose files are an owner's.
func For(ctx context.Context, owner Owner) context.Context {
	return context.WithValue(ctx, ownerKey{}, owner)
}

// OwnerOf is false if the context's files are nobody's.
func OwnerOf(ctx context.Context) (Owner, bool) {
	owner, ok := ctx.Value(ownerKey{}).(Owner)
	return owner, ok
}

type request struct {
	lock  sync.Mutex
	atEnd []func()
}

// Begin returns the context of a request, and the function that ends it.
func Begin(ctx context.Context) (_ context.Context, end func()) {
	r := new(request)
	return context.WithValue(ctx, requestKey{}, r), func() {
		r.lock.Lock()
		defer r.lock.Unlock()
		for _, settle := range r.atEnd {
			settle()
		}
	}
}

// AtEnd calls a function when the context's request ends, and never if it has none.
func AtEnd(ctx context.Context, settle func()) {
	if r, ok := ctx.Value(requestKey{}).(*request); ok {
		r.lock.Lock()
		defer r.lock.Unlock()
		r.atEnd = append(r.atEnd, settle)
	}
}
