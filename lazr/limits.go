package lazr

import (
	"context"
	"sync"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/load"
)

// Limits bound what one client can ask of a service. A field that is 0 has the value
// that [DefaultLimits] gives it.
type Limits = core.Limits

// DefaultLimits returns limits that are well above real use, with no limit on the rate.
func DefaultLimits() Limits { return core.DefaultLimits() }

// LimitsOf returns the limits of the context's service, for code that reads other formats.
func LimitsOf(ctx context.Context) Limits { return front.ServerOf(ctx).Limits }

// Reserve waits for costly work's turn at the server's [Limits.Memory]. Give it the most bytes
// that the work, such as parsing or unpacking a file, may keep in use. They are the request's until
// it ends, or until release is called. Return any error, which is answered with 503.
//
// Reserve once, for the whole of the work, and before any transaction. Outside a request it does nothing.
func Reserve(ctx context.Context, bytes int64) (release func(), err error) {
	share := load.ShareOf(ctx)
	taken, err := share.Take(ctx, bytes, share != nil && entries.StoreOf(ctx).DB.Writing(ctx))
	return sync.OnceFunc(func() { share.Give(taken) }), err
}
