package oauth

import "context"

type recheckKey struct{}

// Recheck marks the context of a request that has been authenticated, and is so again to learn whether
// its credential still holds. Its nonce is spent and its time may be past, and this is no new use.
func Recheck(ctx context.Context) context.Context { return context.WithValue(ctx, recheckKey{}, true) }

// IsRecheck reports whether [Recheck] has marked a context.
func IsRecheck(ctx context.Context) bool { return ctx.Value(recheckKey{}) != nil }
