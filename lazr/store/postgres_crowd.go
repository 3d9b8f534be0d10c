package store

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/semaphore"
)

// placeParts is how finely a writer's place is divided.
const placeParts = 16

// crowd has fewer of a process's transactions run at once while they collide, since then
// waiting costs less than running again. Two can always run.
type crowd struct {
	room   *semaphore.Weighted
	widest int64
	extra  atomic.Int64 // the parts that each takes beyond its own place
}

func newCrowd(places int) *crowd {
	parts := int64(places) * placeParts
	return &crowd{room: semaphore.NewWeighted(parts), widest: parts / 2}
}

// enter waits for room. Leave is told whether the transaction collided.
func (c *crowd) enter(ctx context.Context) (leave func(collided bool), err error) {
	width := placeParts + c.extra.Load()
	if err := c.room.Acquire(ctx, width); err != nil {
		return nil, err
	}
	return func(collided bool) {
		if collided {
			c.extra.Store(min(2*width, c.widest) - placeParts)
		} else if extra := c.extra.Load(); extra > 0 {
			c.extra.CompareAndSwap(extra, extra-1)
		}
		c.room.Release(width)
	}, nil
}
