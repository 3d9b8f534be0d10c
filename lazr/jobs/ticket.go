package jobs

import (
	"context"
	"database/sql"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"
	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr/internal/pool"
	"github.com/gantry-ws/gantry/lazr/store"
)

// ticket is the one kind of job that River is given. Its queue is named for a [Kind].
type ticket struct{}

func (ticket) Kind() string { return "ticket" }

// tickets is River's table. A running ticket's attempted_at is when its worker was last heard from.
// Its times are the database's, so servers' clocks need not agree.
type tickets struct {
	db     *store.DB
	writer *bun.DB // for what must not wait for PostgreSQL's other writers, or collide with them
	driver driver
	issuer *river.Client[*sql.Tx]
	now    string // SQL
}

func newTickets(db *store.DB, log *slog.Logger) (t *tickets, err error) {
	t = &tickets{db: db, writer: bun.NewDB(pool.Writer(db), db.Dialect()), driver: newDriver(db), now: "datetime('now', 'subsec')"}
	if db.Postgres() {
		t.now = "now()"
	}
	// River fetches no ticket before its time. Only its leader would make a scheduled one available.
	available := river.HookInsertBeginFunc(func(_ context.Context, params *rivertype.JobInsertParams) error {
		params.State = rivertype.JobStateAvailable
		return nil
	})
	t.issuer, err = river.NewClient(t.driver, &river.Config{Logger: log, Hooks: []rivertype.Hook{available}})
	return t, err
}

// issue adds a ticket, within a transaction.
func (t *tickets) issue(ctx context.Context, kind string, due time.Time) (int64, error) {
	options := &river.InsertOpts{Queue: kind, MaxAttempts: 1}
	if due.After(time.Now()) {
		options.ScheduledAt = due
	} else {
		t.db.AfterCommit(ctx, func() { t.driver.bell.ring(kind) })
	}
	issued, err := t.issuer.InsertTx(ctx, t.db.Bun(ctx).(bun.Tx).Tx, ticket{}, options)
	if err != nil {
		return 0, fmt.Errorf("enqueueing a job: %w", err)
	}
	return issued.Job.ID, nil
}

// dueAmong returns the kinds of which a ticket is waiting for a worker.
func (t *tickets) dueAmong(ctx context.Context, kinds []string) (due []string, err error) {
	if len(kinds) == 0 {
		return nil, nil
	}
	args := make([]any, len(kinds))
	for i, kind := range kinds {
		args[i] = kind
	}
	ask := "SELECT column1 FROM (VALUES " + strings.Repeat(", (?)", len(kinds))[2:] + `) AS kinds WHERE
		(SELECT 1 FROM river_job WHERE state = 'available' AND queue = column1 AND priority = 1 AND scheduled_at <= ` + t.now + " LIMIT 1) IS NOT NULL"
	err = t.db.Bun(ctx).NewRaw(ask, args...).Scan(ctx, &due)
	return due, err
}

// take starts a ticket as River would, unless a worker has it.
func (t *tickets) take(ctx context.Context, id int64) (bool, error) {
	var taken []int64
	err := t.writer.NewRaw("UPDATE river_job SET state = 'running', attempted_at = "+t.now+" WHERE id = ? AND state = 'available' RETURNING id", id).Scan(ctx, &taken)
	return len(taken) > 0, err
}

// renew extends the leases of some tickets, and stores the progress of each.
func (t *tickets) renew(ctx context.Context, progress map[int64]float64) error {
	if len(progress) == 0 {
		return nil
	}
	return t.writer.RunInTx(ctx, nil, func(ctx context.Context, tx bun.Tx) error {
		for id, fraction := range progress {
			_, err := tx.ExecContext(ctx, "UPDATE river_job SET attempted_at = "+t.now+", metadata = jsonb(?) WHERE id = ? AND state = 'running'",
				fmt.Sprintf(`{"progress": %g}`, fraction), id)
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// progress returns what was last stored.
func (t *tickets) progress(ctx context.Context, id int64) (fraction float64, err error) {
	_, err = t.db.Lookup(ctx, "SELECT coalesce(CAST(metadata ->> 'progress' AS DOUBLE PRECISION), 0) FROM river_job WHERE id = ?", []any{id}, &fraction)
	return fraction, err
}

// spent is the condition on tickets that River is done with, or whose worker has been silent for a time.
func (t *tickets) spent(silence time.Duration) string {
	since := fmt.Sprintf("datetime('now', 'subsec', '-%f seconds')", silence.Seconds())
	if t.db.Postgres() {
		since = fmt.Sprintf("now() - interval '%f seconds'", silence.Seconds())
	}
	return "(state IN ('completed', 'discarded', 'cancelled', 'retryable') OR state = 'running' AND attempted_at < " + since + ")"
}
