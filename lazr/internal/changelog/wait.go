package changelog

import (
	"context"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/recall"
)

// waiter knows when the log may have grown.
type waiter struct {
	ear
	nudged     <-chan struct{}
	alertUntil time.Time
	clock      recall.Clock // SQLite's, which costs less to ask than the log
	seen       recall.Moment
}

func (w *waiter) beforeLooking() {
	if w.clock != nil {
		w.seen = w.clock.Now()
	}
}

func (w *waiter) untilWorthLooking(ctx context.Context, most time.Duration) {
	step := pollEvery
	if time.Now().Before(w.alertUntil) {
		step = gatherFor
	} else if w.isOpen.Load() {
		step = most
	}
	for waited := step; ; waited += step {
		select {
		case <-ctx.Done():
		case <-w.nudged:
		case <-w.heard:
			w.alertUntil = time.Now().Add(alertFor)
		case <-time.After(step):
			if waited < most && w.seen.Known() && w.clock.Now() == w.seen {
				continue
			}
		}
		return
	}
}
