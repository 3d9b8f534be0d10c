package protocol

import (
	"context"
	"net/http"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// Jobs is what package jobs does for the protocol.
type Jobs interface {
	// Submit stores a request as a job, within a transaction, and returns its path from the root.
	Submit(ctx context.Context, caller core.Caller, operation string, request *Deferred) (path string, err error)
	// MayFollow reports whether a job is the caller's, and has no right that their credential lacks.
	MayFollow(ctx context.Context, caller core.Caller, id string) (bool, error)
}

const respondAsync = "respond-async"

func prefersAsync(header http.Header) bool { return wire.Prefers(header["Prefer"], respondAsync, "") }

func (t *task) isStep() bool { return t.in.references != nil }

// becomesJob reports whether a POST is left for a worker. The operation is nil for +atomic. A
// preference is passed over where it cannot be met, as for a caller who could not read the job.
func (t *task) becomesJob(op *model.OperationView) bool {
	switch _, present := t.server.Jobs.(Jobs); {
	case !present || t.resumed || t.isStep() || t.method != http.MethodPost || t.mayHoldSecret(op):
		return false
	case op != nil && (op.Background || op.OutsideTransaction):
		return op.Background
	}
	return t.caller.SignedIn() && prefersAsync(t.header)
}

// mayHoldSecret goes by name for +atomic, since a later step's operation is not known until it runs.
func (t *task) mayHoldSecret(op *model.OperationView) bool {
	if op != nil {
		return op.TakesSecret
	}
	return slices.ContainsFunc(t.server.Store.Operations, func(op *model.Operation) bool {
		return op.TakesSecret && slices.ContainsFunc(t.sent.steps, func(s *step) bool { return strings.Contains(s.Path+string(s.Body), op.Life.Name()) })
	})
}

// checkBackground refuses a call that can only be a job, where there can be none.
func (t *task) checkBackground() error {
	switch {
	case t.isStep():
		return core.Errorf(http.StatusBadRequest, "This operation runs in the background, so it cannot be a step of +atomic.")
	case !t.caller.SignedIn():
		return entries.ErrSignIn()
	}
	return nil
}

// prepareStepsAsJob refuses what it can of +atomic without running it: any step's address, and the
// first one's call.
func (t *task) prepareStepsAsJob(ctx context.Context) (action, error) {
	t.in.references = map[string]entries.Target{}
	parts := map[string]bool{"steps": true}
	err := eachStep(t.sent.steps, func(s *step) error {
		for _, part := range s.Files {
			parts[part] = true
		}
		isFirst := s == t.sent.steps[0]
		if !isFirst && s.isReference() {
			return nil
		}
		r, at, err := t.addressOf(ctx, s)
		if err != nil || !isFirst || !at.callsOperation() {
			return err
		}
		inner, err := t.stepTask(ctx, r, at)
		if err == nil {
			_, _, err = inner.bindCall(ctx, true)
		}
		return err
	})
	if err != nil {
		return action{}, err
	}
	return t.prepareJob(ctx, model.AtomicSegment, t.sent, func(name string) bool { return parts[name] })
}

// prepareJob stores the files that are needed, and leaves only the job's row for the transaction.
func (t *task) prepareJob(ctx context.Context, operation string, sent arguments, needs func(part string) bool) (action, error) {
	deferred, err := t.deferred(ctx, sent, needs)
	return action{func(ctx context.Context) (result, error) {
		path, err := t.server.Jobs.(Jobs).Submit(ctx, t.caller, operation, deferred)
		if err != nil {
			return result{}, err
		}
		route, _ := t.version.Route(path) // every version has jobs
		on, err := entries.Resolve(entries.WithCaller(ctx, follower(t.caller)), route, true)
		return result{status: http.StatusAccepted, shown: createdContent{entryContent{on: on, elsewhere: true}}}, err
	}, true}, err
}

// follower is a caller as the rules of their own jobs meet them.
func follower(c core.Caller) core.Caller {
	c.Private = true
	return entries.Unconfined(c)
}

// following lets a credential that sees nothing private, or has scopes, reach a job that it could
// have asked for. No other entry can be reached from a job.
func (at *address) following(ctx context.Context, identify func(int64) (core.Caller, error)) func(int64) (core.Caller, error) {
	start := at.route.Start
	if start == nil || start.Entry == nil || start.Entry.Type != at.server.Store.Job {
		return identify
	}
	return func(maxBody int64) (core.Caller, error) {
		caller, err := identify(maxBody)
		jobs, present := at.server.Jobs.(Jobs)
		if err != nil || !present || !caller.SignedIn() || caller.Viewer().SignedIn() {
			return caller, err
		}
		if may, err := jobs.MayFollow(ctx, caller, at.route.Values[0]); err != nil || !may {
			return caller, err
		}
		return follower(caller), nil
	}
}
