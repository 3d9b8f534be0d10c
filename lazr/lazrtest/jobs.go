package lazrtest

import (
	"context"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/front"
)

// RunJobs runs the jobs that are due, one after another, and those that they enqueue. No job
// runs otherwise. One that fails does not fail the test: see [Server.Log].
// Webhooks are sent the changes that came before the call.
func (s *Server) RunJobs() {
	s.t.Helper()
	s.RunJobsAfter(0)
}

// RunJobsAfter is [Server.RunJobs] as if the workers had been away for a time: each job that
// is waiting, and would be due by then, is tried once. The clock does not move.
func (s *Server) RunJobsAfter(wait time.Duration) {
	s.t.Helper()
	ctx := s.Instance.Service.Context(s.t.Context(), lazr.Caller{})
	queue, present := front.ServerOf(ctx).Jobs.(interface {
		RunDue(ctx context.Context, by time.Time) error
	})
	if !present {
		s.t.Fatal("the app has no jobs; add them with App.With(jobs.Part())")
	}
	if hooks, present := front.ServerOf(ctx).Webhooks.(interface{ Dispatch(context.Context) error }); present {
		s.must(hooks.Dispatch(ctx))
	}
	s.must(queue.RunDue(ctx, time.Now().Add(wait)))
}
