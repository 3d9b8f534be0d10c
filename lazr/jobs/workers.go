package jobs

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/riverqueue/river"
	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
)

// startWorkers runs jobs until the context ends. Stop waits for the last of them.
func startWorkers(ctx context.Context, instance *app.Instance) (stop func(context.Context) error, err error) {
	q, err := queueOf(instance.Service.Context(ctx, lazr.Caller{}))
	if err != nil {
		return nil, err
	}
	if _, err := river.NewClient(q.tickets.driver, q.riverConfig()); err != nil { // so that a mistake shows now, and not at the first job
		return nil, fmt.Errorf("starting the workers: %w", err)
	}
	var chores sync.WaitGroup
	lasting, endLeases := context.WithCancel(context.WithoutCancel(ctx))
	go func() {
		defer endLeases()
		q.repeat(ctx, 0, "starting the workers", q.workWhileRung)
	}()
	chores.Go(func() { q.repeat(lasting, q.pace.look, "renewing the leases of jobs", q.renewLeases) })
	chores.Go(func() { q.repeat(ctx, q.pace.look, "looking for jobs", q.ringForDue) })
	chores.Go(func() { q.repeat(ctx, q.pace.renew, "rescuing jobs", q.rescue) })
	chores.Go(func() { q.repeat(ctx, time.Hour, "tidying jobs", q.tidy) })
	return func(patience context.Context) error {
		defer chores.Wait()
		defer endLeases()
		select {
		case <-lasting.Done():
			return nil
		case <-patience.Done():
			return errors.New("left the jobs that were still running for other workers to take up")
		}
	}, nil
}

// workWhileRung runs River from when there is a job until there has been none for a while. Even
// with nothing to do, River wakes twenty times a second.
func (q *queue) workWhileRung(ctx context.Context) error {
	rung := q.tickets.driver.bell.rung
	select {
	case <-ctx.Done():
		return nil
	case <-rung:
	}
	running, finish := context.WithCancel(ctx)
	defer finish()
	client, err := river.NewClient(q.tickets.driver, q.riverConfig())
	if err == nil {
		err = client.Start(running)
	}
	if err != nil {
		return err
	}
	for isBusy := true; isBusy; {
		select {
		case <-ctx.Done():
			isBusy = false
		case <-rung:
		case <-time.After(q.pace.rest):
			isBusy = len(q.attempts()) > 0
		}
	}
	finish()
	<-client.Stopped()
	return nil
}

// riverConfig has River elect no leader, which would commit every few seconds. The leader's work is
// done here instead: it would forget periods at a restart, and take a long job for a dead one.
func (q *queue) riverConfig() *river.Config {
	config := &river.Config{
		Queues: map[string]river.QueueConfig{}, Workers: river.NewWorkers(), Logger: slog.New(warningsOnly{q.instance.Logger.Handler()}),
		LeaderElectionDisabled: true, JobTimeout: -1, SoftStopTimeout: q.pace.grace,
		FetchCooldown: 5 * time.Millisecond, FetchPollInterval: 24 * time.Hour, // it is rung instead
	}
	for name, k := range q.byName {
		config.Queues[name] = river.QueueConfig{MaxWorkers: k.workers}
	}
	river.AddWorker(config.Workers, river.WorkFunc(func(ctx context.Context, t *river.Job[ticket]) error {
		if err := q.work(ctx, t.ID); err != nil {
			q.instance.Logger.ErrorContext(ctx, "a job's attempt could not be recorded, so it will be made again", "kind", t.Queue, "error", err)
		}
		return nil
	}))
	return config
}

// warningsOnly keeps River's routine reports out of the log.
type warningsOnly struct{ slog.Handler }

func (h warningsOnly) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}

// repeat does a chore now and at intervals. One that fails is soon tried again, and logged only the first time.
func (q *queue) repeat(ctx context.Context, interval time.Duration, doing string, chore func(context.Context) error) {
	for failing := false; ; {
		err, wait := chore(ctx), interval
		if err != nil && !failing && ctx.Err() == nil {
			q.instance.Logger.ErrorContext(ctx, doing+" failed", "error", err)
		}
		if failing = err != nil; failing {
			wait = min(wait, q.pace.lease)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}

// ringForDue finds the jobs whose time has come, and those that other processes enqueued.
func (q *queue) ringForDue(ctx context.Context) error {
	due, err := q.tickets.dueAmong(ctx, slices.Sorted(maps.Keys(q.byName)))
	for _, name := range due {
		q.tickets.driver.bell.ring(name)
	}
	return err
}

// RunDue is for package lazrtest. It makes one attempt at each job that is due by some time, and
// then at those that are due now, until there are none.
func (q *queue) RunDue(ctx context.Context, by time.Time) error {
	if err := q.tidy(ctx); err != nil {
		return err
	}
	for range 1000 {
		due, err := q.ids(ctx, `SELECT ticket FROM lazr_jobs JOIN river_job AS t ON t.id = ticket
			WHERE due <= ? AND state = 'available' AND queue IN (?) ORDER BY due, lazr_jobs.id`, latest(by, time.Now()), bun.List(slices.Collect(maps.Keys(q.byName))))
		if err != nil || len(due) == 0 {
			return err
		}
		for _, ticket := range due {
			taken, err := q.tickets.take(ctx, ticket)
			if err == nil && taken {
				err = q.work(ctx, ticket)
			}
			if err != nil {
				return err
			}
		}
		by = time.Time{}
	}
	return errors.New("jobs keep enqueueing others that are due at once")
}
