package jobs

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/uptrace/bun"
)

const (
	// keptFor is how long a finished job's row is kept.
	keptFor = 7 * 24 * time.Hour
	// mostInterruptions keeps a job that crashes its process from doing so for ever.
	mostInterruptions = 10
	// rowsPerWrite bounds how long upkeep holds up other writers.
	rowsPerWrite = 200
)

// inBatches writes about some rows, a few in each transaction. With none it begins no transaction.
func (q *queue) inBatches(ctx context.Context, ids []int64, write func(context.Context, []int64) error) error {
	for batch := range slices.Chunk(ids, rowsPerWrite) {
		if err := q.db.Write(ctx, func(ctx context.Context) error { return write(ctx, batch) }); err != nil {
			return err
		}
	}
	return nil
}

// rescue removes spent tickets. A job that still holds one has lost its worker, and gets another.
func (q *queue) rescue(ctx context.Context) error {
	spent := q.tickets.spent(q.pace.lease)
	found, err := q.ids(ctx, "SELECT id FROM river_job WHERE "+spent)
	if err != nil {
		return err
	}
	running := q.attempts() // whose leases can lapse while one of them has SQLite's writer
	found = slices.DeleteFunc(found, func(ticket int64) bool { return running[ticket] != nil })
	return q.inBatches(ctx, found, func(ctx context.Context, batch []int64) error {
		removed, err := q.ids(ctx, "DELETE FROM river_job WHERE id IN (?) AND "+spent+" RETURNING id", bun.List(batch))
		if err != nil || len(removed) == 0 {
			return err
		}
		held, err := q.ids(ctx, "SELECT ticket FROM lazr_jobs WHERE ticket IN (?)", bun.List(removed))
		if err != nil {
			return err
		}
		return q.eachHolder(ctx, held, q.resume)
	})
}

func (q *queue) eachHolder(ctx context.Context, tickets []int64, do func(context.Context, record) error) error {
	for _, ticket := range tickets {
		r, found, err := q.holderOf(ctx, ticket)
		if err == nil && found {
			err = do(ctx, r)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (q *queue) resume(ctx context.Context, r record) error {
	if r.Interruptions++; r.Interruptions < mostInterruptions {
		q.db.AfterCommit(ctx, func() {
			q.instance.Logger.Warn("a job lost its worker, and will start again", "kind", r.Kind, "job", r.ID)
		})
		return q.reissue(ctx, r)
	}
	q.db.AfterCommit(ctx, func() {
		q.instance.Logger.Error("a job lost its worker too often, and has failed", "kind", r.Kind, "job", r.ID)
	})
	return q.end(ctx, r, ending{
		outcome: failed, httpStatus: http.StatusInternalServerError, errorCode: "interrupted",
		error: fmt.Sprintf("The job's worker was lost %d times.", r.Interruptions),
	})
}

// tidy writes only what is needed, which is usually nothing.
func (q *queue) tidy(ctx context.Context) error {
	err := q.refill(ctx)
	for _, k := range q.byName {
		if k.periodic {
			err = errors.Join(err, q.schedule(ctx, k))
		}
	}
	return errors.Join(err, q.prune(ctx))
}

// refill gives tickets to the jobs that came from a backup.
func (q *queue) refill(ctx context.Context) error {
	missing, err := q.ids(ctx, "SELECT ticket FROM lazr_jobs WHERE ticket IS NOT NULL AND NOT EXISTS (SELECT 1 FROM river_job AS t WHERE t.id = ticket) ORDER BY id")
	if err != nil {
		return err
	}
	return q.inBatches(ctx, missing, func(ctx context.Context, batch []int64) error { return q.eachHolder(ctx, batch, q.reissue) })
}

// schedule sees that a periodic job is waiting, and for no longer than its period, which may have been shortened.
func (q *queue) schedule(ctx context.Context, k Kind) error {
	var r record
	isScheduled := func(ctx context.Context) (bool, error) {
		r = record{Kind: k.name, Periodic: true}
		found, err := q.db.Lookup(ctx, "SELECT ticket, due, failures FROM lazr_jobs WHERE kind = ? AND periodic AND ticket IS NOT NULL", []any{k.name}, &r.Ticket, &r.Due, &r.Failures)
		return found && (r.Failures > 0 || !r.Due.After(k.periodAfter(time.Now()).Add(k.period))), err
	}
	if scheduled, err := isScheduled(ctx); scheduled || err != nil {
		return err
	}
	return q.db.Write(ctx, func(ctx context.Context) error {
		scheduled, err := isScheduled(ctx)
		if scheduled || err != nil {
			return err
		}
		if r.Due = k.periodAfter(time.Now()); r.Ticket != 0 {
			return q.reissue(ctx, r)
		}
		_, err = q.insert(ctx, r)
		return err
	})
}

func (q *queue) prune(ctx context.Context) error {
	old, err := q.ids(ctx, "SELECT id FROM lazr_jobs WHERE finished < ?", time.Now().Add(-keptFor))
	if err != nil {
		return err
	}
	return q.inBatches(ctx, old, func(ctx context.Context, batch []int64) error {
		_, err := q.db.Bun(ctx).ExecContext(ctx, "DELETE FROM lazr_jobs WHERE id IN (?)", bun.List(batch))
		return err
	})
}
