package jobs_test

import (
	"context"
	"net/http"
	"runtime/pprof"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/jobs"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// gate holds a job a quarter done, with its note written or left for the end, until it is opened.
type gate struct{ reached, left, open chan struct{} }

func (g gate) toil(ctx context.Context, in adding) error {
	if err := noteOnSuccess(ctx, in.Text); err != nil {
		return err
	}
	jobs.Progress(ctx, 1, 4)
	g.reached <- struct{}{}
	defer func() { g.left <- struct{}{} }()
	select {
	case <-g.open:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// gated is a server with workers, and another on its database with none.
type gated struct {
	gate
	*lazrtest.Server
	program     app.App
	here, there *httpexpect.Expect
	stop        func()
}

func eachGated(t *testing.T, test func(*testing.T, gated)) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, source string) {
		g := gated{gate: gate{make(chan struct{}, 10), make(chan struct{}, 10), make(chan struct{})}}
		g.program = notebook(lazr.Receiver(g.gate),
			lazr.Write("within", gate.toil, lazr.Allow(lazr.SignedIn), lazr.Background()),
			lazr.Write("outside", gate.toil, lazr.Allow(lazr.SignedIn), lazr.Background(), lazr.NoTransaction()),
		).With(jobs.QuickPart())
		g.Server = lazrtest.StartWith(t, g.program, app.Options{DB: source})
		g.here, g.there = g.As("ada"), lazrtest.StartWith(t, g.program, g.Options).As("ada")
		g.stop = startWorkers(t, g.program, g.Server)
		test(t, g)
	})
}

func awaitField(t *testing.T, client *httpexpect.Expect, job, field string, want any) {
	t.Helper()
	await(t, "the job's "+field+" changes", func() bool { return read(client, job).Value(field).Raw() == want })
}

func TestProgressShowsWhileTheTransactionIsOpen(t *testing.T) {
	eachGated(t, func(t *testing.T, g gated) {
		job := accepted(call(g.there, "within", "a"))
		<-g.reached
		read(g.here, job).ContainsSubset(map[string]any{"status": "Running", "progress": 0.25})
		read(g.there, job).HasValue("status", "Running")
		if g.Instance.DB.Postgres() {
			awaitField(t, g.there, job, "progress", 0.25)
		}
		require.Empty(t, texts(t, g.Instance.DB))
		close(g.open)
		awaitField(t, g.there, job, "status", "Succeeded")
		require.Equal(t, []string{"a"}, texts(t, g.Instance.DB))
		require.Empty(t, g.reached, "storing its progress did not make it start again")
	})
}

func TestALongJobNeedHoldNoLockAndKeepsItsLease(t *testing.T) {
	eachGated(t, func(t *testing.T, g gated) {
		db, job := g.Instance.DB, accepted(call(g.here, "outside", "last"))
		<-g.reached
		awaitField(t, g.there, job, "progress", 0.25)
		execute(t, db, "INSERT INTO notes (text, author) VALUES ('first', '')")
		execute(t, db, "UPDATE river_job SET attempted_at = '2000-01-01 00:00:00.000'")
		await(t, "the lease is renewed", func() bool { return count(t, db, "river_job WHERE attempted_at > '2001-01-01'") == 1 })
		close(g.open)
		awaitField(t, g.there, job, "status", "Succeeded")
		require.Equal(t, []string{"first", "last"}, texts(t, db))
	})
}

func TestCancellingStopsAJobAndUndoesIt(t *testing.T) {
	eachGated(t, func(t *testing.T, g gated) {
		for operation, client := range map[string]*httpexpect.Expect{"within": g.here, "outside": g.there} {
			job := accepted(call(client, operation, "a"))
			<-g.reached
			for range 2 {
				client.POST(job + "/+op/cancel").Expect().Status(http.StatusOK)
			}
			<-g.left
			read(client, job).HasValue("status", "Cancelled")
		}
		g.stop()
		waiting := accepted(call(g.here, "within", "a"))
		g.here.POST(waiting + "/+op/cancel").Expect().Status(http.StatusOK)
		close(g.open)
		done := accepted(call(g.here, "within", "done"))
		g.RunJobs()
		g.here.POST(done + "/+op/cancel").Expect().Status(http.StatusConflict)
		require.Equal(t, []string{"done"}, texts(t, g.Instance.DB))
		require.Empty(t, g.Log())
	})
}

func TestAStoppingServerHandsBackItsJobs(t *testing.T) {
	eachGated(t, func(t *testing.T, g gated) {
		job := accepted(call(g.here, "within", "a"))
		<-g.reached
		g.stop()
		read(g.there, job).HasValue("status", "Waiting")
		close(g.open)
		g.RunJobs()
		require.Equal(t, []string{"a"}, texts(t, g.Instance.DB))
		require.NotContains(t, g.Log(), "failed")
	})
}

// A worker that was taken for dead, as after a long pause, finds that it can write nothing.
func TestOnlyThePresentWorkerCanFinishAJob(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, source string) {
		var s *lazrtest.Server
		other := notebook().With(jobs.ImpatientPart(jobs.Define("jot", jot.write)))
		pause := func(_ jot, ctx context.Context) error {
			startWorkers(t, other, lazrtest.StartWith(t, other, s.Options))
			await(t, "another worker has done it", func() bool { return len(texts(t, s.Instance.DB)) == 1 })
			return noteOnSuccess(ctx, "stale")
		}
		s = lazrtest.StartWith(t, notebook().With(jobs.Part(jobs.Define("jot", pause))), app.Options{DB: source})
		require.NoError(t, jobs.Enqueue(s.Context("ada"), jot{"fresh"}))
		s.RunJobs() // which renews no lease
		require.Equal(t, []string{"fresh"}, texts(t, s.Instance.DB))
	})
}

func TestAJobThatKeepsLosingItsWorkerFails(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, office(), func(t *testing.T, s *lazrtest.Server) {
		ada := s.As("ada")
		job := accepted(call(ada, "addLater", "a"))
		execute(t, s.Instance.DB, "UPDATE lazr_jobs SET interruptions = 9; UPDATE river_job SET state = 'running', attempted_at = '2000-01-01 00:00:00.000'")
		startWorkers(t, office(), s)
		awaitField(t, ada, job, "error_code", "interrupted")
	})
}

// Any commit would empty the remembered counts.
func TestIdleWorkersCommitNothing(t *testing.T) {
	t.Parallel()
	program := notebook().With(jobs.QuickPart(jobs.Define("jot", jot.write), jobs.Every("tick", 100*365*24*time.Hour, jot{}.write)))
	s := lazrtest.Start(t, program)
	require.NoError(t, jobs.EnqueueAt(s.Context("ada"), time.Now().Add(24*time.Hour), jot{}))
	s.RunJobs()
	remembered := func() (statements int64) {
		before := s.Instance.DB.Statements()
		_, err := s.Instance.DB.Count(t.Context(), "SELECT count(*) FROM notes")
		require.NoError(t, err)
		return s.Instance.DB.Statements() - before
	}
	require.EqualValues(t, 1, remembered())
	before, stop := s.Instance.DB.Statements(), startWorkers(t, program, s)
	await(t, "the workers have looked many times", func() bool { return s.Instance.DB.Statements() > before+150 })
	stop()
	require.Zero(t, remembered(), "the count is still good")
}

func TestWorkersSleepUntilThereIsAJob(t *testing.T) {
	t.Parallel()
	done := make(chan struct{})
	program := notebook().With(jobs.DrowsyPart(jobs.Define("jot", func(_ jot, ctx context.Context) error {
		select {
		case done <- struct{}{}:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	})))
	s := lazrtest.Start(t, program)
	pprof.Do(t.Context(), pprof.Labels("workers", "drowsy"), func(context.Context) { startWorkers(t, program, s) })
	isAwake := func() bool {
		var stacks strings.Builder
		require.NoError(t, pprof.Lookup("goroutine").WriteTo(&stacks, 1))
		return slices.ContainsFunc(strings.Split(stacks.String(), "\n\n"), func(stack string) bool {
			return strings.Contains(stack, "drowsy") && strings.Contains(stack, "riverqueue/river")
		})
	}
	require.False(t, isAwake())
	for range 2 {
		require.NoError(t, jobs.Enqueue(s.Context("ada"), jot{}))
		await(t, "the workers have woken", isAwake)
		<-done
		await(t, "they sleep again", func() bool { return !isAwake() })
	}
}
