package front

import (
	"context"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/load"
	"github.com/gantry-ws/gantry/lazr/internal/tally"
)

// Tally counts one for a key. Add runs with no caller, and only a request's count is gathered.
func (s *Server) Tally(ctx context.Context, key string, add tally.Add) error {
	return s.tallies.Note(ctx, key, func(writing context.Context, count int64) error {
		return add(entries.Counting(s.Context(withValues{writing, ctx}, core.Caller{})), count)
	}, load.ShareOf(ctx) != nil)
}

// withValues is a context that also has the values of another, which may have ended.
type withValues struct {
	context.Context
	other context.Context
}

func (c withValues) Value(key any) any {
	if value := c.Context.Value(key); value != nil {
		return value
	}
	return context.WithoutCancel(c.other).Value(key)
}
