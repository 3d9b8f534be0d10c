package jobs_test

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/jobs"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func TestAJobIsEnqueuedWithItsTransactionAndWaitsForItsTime(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, notebook().With(jobs.Part(jobs.Define("jot", jot.write))), func(t *testing.T, s *lazrtest.Server) {
		ctx, db, undone := s.Context("ada"), s.Instance.DB, errors.New("undone")
		require.ErrorIs(t, lazr.Transact(ctx, func(ctx context.Context) error {
			require.NoError(t, jobs.Enqueue(ctx, jot{"never"}))
			return undone
		}), undone)
		require.NoError(t, jobs.EnqueueAt(ctx, time.Now().Add(time.Hour), jot{"later"}))
		require.NoError(t, jobs.Enqueue(ctx, jot{"now"}))
		require.Empty(t, texts(t, db))
		s.RunJobs()
		require.Equal(t, []string{"now"}, texts(t, db))
		s.RunJobsAfter(2 * time.Hour)
		require.Equal(t, []string{"now", "later"}, texts(t, db))
		require.Zero(t, count(t, db, "lazr_jobs"))
		require.ErrorContains(t, jobs.Enqueue(ctx, &jot{}), "no kind of job takes a *jobs_test.jot")
	})
}

type mishap struct{ How string }

func TestFailuresFollowTheKindsSchedule(t *testing.T) {
	t.Parallel()
	fail := func(m mishap, ctx context.Context) error {
		_, err := addNote(ctx, m.How)
		if err = errors.Join(err, noteOnSuccess(ctx, "success")); err != nil {
			return err
		}
		switch m.How {
		case "panic":
			panic("dropped")
		case "refusal":
			return lazr.NotFound("It is gone.")
		}
		return errors.New("bad \x00 \xff luck")
	}
	lazrtest.Each(t, notebook().With(jobs.Part(jobs.Define("mishap", fail, jobs.Retries(time.Hour, 5*time.Hour)))), func(t *testing.T, s *lazrtest.Server) {
		db := s.Instance.DB
		for _, how := range []string{"error", "panic", "refusal"} {
			require.NoError(t, jobs.Enqueue(s.Context("ada"), mishap{how}))
		}
		for _, step := range []struct{ hours, attempts int }{{0, 3}, {0, 3}, {2, 5}, {2, 5}, {6, 7}, {100, 7}} {
			s.RunJobsAfter(time.Duration(step.hours) * time.Hour)
			require.Len(t, texts(t, db), step.attempts)
		}
		require.NotContains(t, texts(t, db), "success")
		require.Contains(t, s.Log(), "panic: dropped")
		require.Equal(t, 3, count(t, db, "lazr_jobs WHERE outcome = 'FAILED'"))

		execute(t, db, "UPDATE lazr_jobs SET finished = ? WHERE id = 1", time.Now().Add(-8*24*time.Hour))
		s.RunJobs()
		require.Equal(t, 2, count(t, db, "lazr_jobs"), "an old one is pruned")
	})
}

func TestAnAttemptHasATimeLimit(t *testing.T) {
	t.Parallel()
	hang := func(_ jot, ctx context.Context) error { <-ctx.Done(); return ctx.Err() }
	s := lazrtest.Start(t, notebook().With(jobs.Part(jobs.Define("hang", hang, jobs.Timeout(time.Millisecond), jobs.Retries()))))
	require.NoError(t, jobs.Enqueue(s.Context("ada"), jot{}))
	s.RunJobs()
	require.Contains(t, s.Log(), "The job took over its limit of 1ms.")
}

func TestAJobCanRunAsItsCaller(t *testing.T) {
	t.Parallel()
	s := lazrtest.Start(t, notebook().With(jobs.Part(jobs.Define("jot", jot.write, jobs.AsCaller()))))
	require.NoError(t, jobs.Enqueue(s.Context("ada"), jot{"hers"}))
	require.NoError(t, jobs.Enqueue(s.Context("bob"), jot{"his"}))
	execute(t, s.Instance.DB, "UPDATE lazr_accounts SET disabled_since = ? WHERE name = 'bob'", time.Now())
	s.RunJobs()
	require.Equal(t, []string{"hers"}, texts(t, s.Instance.DB))
	s.Anonymous().GET("/1.0/notes/1").Expect().JSON().Path("$.author").IsEqual("ada")
}

func TestAPeriodicJobRunsOnceForAllServersAndOutlivesThem(t *testing.T) {
	t.Parallel()
	const century = 100 * 365 * 24 * time.Hour // whose end no test meets
	every := func(period time.Duration) app.App {
		return notebook().With(jobs.Part(jobs.Every("tick", period, jot{"tick"}.write)))
	}
	lazrtest.Each(t, every(century), func(t *testing.T, s *lazrtest.Server) {
		db, other := s.Instance.DB, lazrtest.StartWith(t, every(century), s.Options)
		s.RunJobs()
		other.RunJobs()
		require.Empty(t, texts(t, db))
		execute(t, db, "UPDATE lazr_jobs SET due = ?", time.Now().Add(-time.Hour))
		lazrtest.StartWith(t, every(century), s.Options).RunJobs()
		other.RunJobs()
		require.Len(t, texts(t, db), 1)
		require.Equal(t, 1, count(t, db, "lazr_jobs"))
		lazrtest.StartWith(t, every(24*time.Hour), s.Options).RunJobsAfter(25 * time.Hour)
		require.Len(t, texts(t, db), 2, "a shorter period takes effect")
	})
}

func TestASlowKindDelaysNoOther(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, source string) {
		var started atomic.Int64
		release := make(chan struct{})
		slow := func(_ mishap, ctx context.Context) error {
			started.Add(1)
			<-release
			return noteOnSuccess(ctx, "slow")
		}
		program := notebook().With(jobs.QuickPart(jobs.Define("slow", slow, jobs.Workers(2))), app.Part{
			OnOpen: func(_ context.Context, i *app.Instance) error { return jobs.Add(i, jobs.Define("jot", jot.write)) },
		})
		s := lazrtest.StartWith(t, program, app.Options{DB: source})
		ctx, db := s.Context("ada"), s.Instance.DB
		stop := startWorkers(t, program, s)
		for range 3 {
			require.NoError(t, jobs.Enqueue(ctx, mishap{}))
		}
		await(t, "the slow ones start", func() bool { return started.Load() == 2 })
		require.NoError(t, jobs.EnqueueAt(ctx, time.Now().Add(24*time.Hour), jot{"tomorrow"}))
		require.NoError(t, jobs.EnqueueAt(ctx, time.Now().Add(100*time.Millisecond), jot{"quick"}))
		await(t, "the quick one is done", func() bool { return len(texts(t, db)) == 1 })
		require.EqualValues(t, 2, started.Load())
		close(release)
		await(t, "only one ticket is left", func() bool { return count(t, db, "river_job") == 1 })
		stop()
		require.Equal(t, []string{"quick", "slow", "slow", "slow"}, texts(t, db))
		require.Empty(t, s.Log())
	})
}

// restored returns a server for a backup of another's database, on the other kind.
func restored(t *testing.T, program app.App, s *lazrtest.Server) *lazrtest.Server {
	options, file := s.Options, t.TempDir()+"/backup"
	if options.DB = storetest.SQLite(t); !s.Instance.DB.Postgres() {
		options.DB = storetest.Postgres(t)
	}
	for _, args := range [][]string{{"backup", file, "--db", s.Options.DB}, {"restore", file, "--db", options.DB}} {
		_, err := output(t, program, append(args, "--data", t.TempDir())...)
		require.NoError(t, err)
	}
	return lazrtest.StartWith(t, program, options)
}

func TestUnfinishedJobsCrossDatabasesInABackup(t *testing.T) {
	t.Parallel()
	program := notebook().With(jobs.QuickPart(jobs.Define("jot", jot.write)))
	lazrtest.Each(t, program, func(t *testing.T, s *lazrtest.Server) {
		require.NoError(t, jobs.Enqueue(s.Context("ada"), jot{"done"}))
		s.RunJobs()
		require.NoError(t, jobs.Enqueue(s.Context("ada"), jot{"due"}))
		require.NoError(t, jobs.EnqueueAt(s.Context("ada"), time.Now().Add(time.Hour), jot{"later"}))
		s = restored(t, program, s)
		db := s.Instance.DB
		for range 2 { // before any worker has looked
			require.NoError(t, jobs.Enqueue(s.Context("ada"), jot{"new"}))
		}
		stop := startWorkers(t, program, s)
		await(t, "those that are due have run", func() bool { return len(texts(t, db)) == 4 })
		stop()
		s.RunJobsAfter(2 * time.Hour)
		require.ElementsMatch(t, []string{"done", "due", "new", "new", "later"}, texts(t, db))
	})
}

func TestMistakesInKindsStopTheProgram(t *testing.T) {
	t.Parallel()
	_, err := notebook().With(jobs.Part(
		jobs.Define("jot", jot.write), jobs.Define("jot", jot.write), jobs.Define("again", jot.write), jobs.Kind{},
		jobs.Every("No Good", 0, jot{}.write, jobs.Workers(0), jobs.Timeout(0), jobs.Retries(-1), jobs.AsCaller()),
	)).Open(t.Context(), app.Options{Data: t.TempDir()})
	for _, want := range []string{
		`two kinds of job are named "jot"`, `"jot" and "again" both take a jobs_test.jot`, "is empty", "lower-case", "its period",
		"jobs.Workers", "jobs.Timeout", "jobs.Retries", "jobs.AsCaller",
	} {
		require.ErrorContains(t, err, want)
	}
	require.ErrorContains(t, jobs.Enqueue(lazrtest.Start(t, notebook()).Context("ada"), jot{}), "give jobs.Part() to App.With")
}
