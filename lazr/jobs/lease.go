package jobs

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/uptrace/bun"
)

// track notes that an attempt is running, until the function that it returns is called.
func (q *queue) track(a *attempt) (done func()) {
	q.lock.Lock()
	defer q.lock.Unlock()
	q.running[a.Ticket] = a
	return func() {
		q.lock.Lock()
		defer q.lock.Unlock()
		delete(q.running, a.Ticket)
	}
}

func (q *queue) attempts() map[int64]*attempt {
	q.lock.Lock()
	defer q.lock.Unlock()
	return maps.Clone(q.running)
}

// renewLeases shows other processes that this one's jobs are alive and how far they are, and stops
// those that are no longer its own. It writes to tickets, which the jobs' transactions never touch.
func (q *queue) renewLeases(ctx context.Context) error {
	running := q.attempts()
	if len(running) == 0 {
		return nil
	}
	held, err := q.ids(ctx, "SELECT ticket FROM lazr_jobs WHERE ticket IN (?)", bun.List(slices.Collect(maps.Keys(running))))
	if err != nil {
		return err
	}
	news := map[int64]float64{}
	for _, ticket := range held {
		a := running[ticket]
		if progress := a.progressSoFar(); progress != a.reported || time.Since(a.renewed) >= q.pace.renew {
			news[ticket], a.reported, a.renewed = progress, progress, time.Now()
		}
		delete(running, ticket)
	}
	for _, a := range running {
		if !a.ending.Load() { // or it may have ended the job itself, and be running what follows the commit
			a.stop(errSuperseded)
		}
	}
	return q.tickets.renew(ctx, news)
}

// Progress tells the caller of a background operation how much of it is done. It writes nothing and
// never waits, so it can be called often and within a transaction. Outside a job it does nothing.
func Progress(ctx context.Context, done, total int) {
	if a := attemptOf(ctx); a != nil && total > 0 {
		a.lock.Lock()
		defer a.lock.Unlock()
		a.progress = min(max(float64(done)/float64(total), 0), 1)
	}
}

func (a *attempt) progressSoFar() float64 {
	a.lock.Lock()
	defer a.lock.Unlock()
	return a.progress
}
