package webhooks

import (
	"context"
	"slices"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/changelog"
)

// audience finds who hears of a batch of changes. It reads each target's webhooks and their rights once.
type audience struct {
	*service
	hooks       map[changelog.Ref][]*hook
	registrants map[int64]lazr.Caller // by webhook
	closed      map[int64]time.Time   // when the target of each went, if it has
}

func (s *service) newAudience() audience {
	return audience{s, map[changelog.Ref][]*hook{}, map[int64]lazr.Caller{}, map[int64]time.Time{}}
}

// newsOf must be given the changes in order.
func (a audience) newsOf(ctx context.Context, c *changelog.Change) (all []news, err error) {
	var asked []changelog.Ref // a path can go through an entry twice
	for _, target := range append([]changelog.Ref{c.Entry}, c.Through()...) {
		if a.types[target.Type] == nil || slices.Contains(asked, target) {
			continue
		}
		asked = append(asked, target)
		if _, known := a.hooks[target]; !known {
			if a.hooks[target], err = hooksOn(ctx, target); err != nil {
				return nil, err
			}
		}
		for _, h := range a.hooks[target] {
			went, isClosed := a.closed[h.ID]
			if c.ID() <= h.Since || isClosed && (c.Kind != changelog.Gone || !c.Date.Equal(went)) {
				continue
			}
			n := news{hookID: h.ID, change: c, closesIt: target == c.Entry && c.Kind == changelog.Gone && !c.Moved()}
			if n.event, err = a.eventOf(ctx, c, h); err != nil {
				return nil, err
			}
			if n.closesIt {
				a.closed[h.ID] = c.Date
			}
			if n.event != nil || n.closesIt {
				all = append(all, n)
			}
		}
	}
	return all, nil
}

// eventOf returns what a webhook is to be sent about a change, or nil for nothing.
func (a audience) eventOf(ctx context.Context, c *changelog.Change, h *hook) (_ *event, err error) {
	if !h.Active {
		return nil, nil
	}
	if _, known := a.registrants[h.ID]; !known {
		if a.registrants[h.ID], err = a.registrantOf(ctx, h); err != nil {
			return nil, err
		}
	}
	if !a.registrants[h.ID].SignedIn() {
		return nil, nil
	}
	e, err := a.eventFor(ctx, c, a.registrants[h.ID])
	if err != nil || e == nil || !slices.Contains(h.EventTypes, e.eventType()) {
		return nil, err
	}
	return e, nil
}
