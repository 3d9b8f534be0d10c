package front

import (
	"context"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/quota"
)

// Detach returns the context in which to finish a request that some server took earlier, under
// that server's base URL and limits, and the function that ends it. It has no time limit.
func Detach(ctx context.Context, baseURL, path string, limits core.Limits) (_ context.Context, end func()) {
	s := *ServerOf(ctx)
	entryStore := *s.Store
	s.Store, entryStore.Quota, s.Limits, s.Site.Prefix = &entryStore, limits.Quota, limits, ""
	arrived := &Request{ID: requestID(""), origin: baseURL, Path: path}
	arrived.share.Budget = s.Budget
	ctx = context.WithValue(s.Store.NewRequest(context.WithValue(ctx, serverKey{}, &s)), requestKey{}, arrived)
	ctx, endUploads := quota.Begin(arrived.share.Context(ctx))
	return ctx, func() {
		endUploads()
		arrived.share.End()
	}
}
