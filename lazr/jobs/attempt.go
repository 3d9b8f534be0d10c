package jobs

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/panics"
)

// attempt is one run of a job, in this process.
type attempt struct {
	record
	queue *queue
	kind  Kind
	stop  context.CancelCauseFunc
	// ending says that it has done all but commit its success.
	ending atomic.Bool

	lock      sync.Mutex
	onSuccess []func(context.Context) error
	progress  float64

	// These are what its ticket was last told, and when.
	reported float64
	renewed  time.Time
}

type attemptKey struct{}

func attemptOf(ctx context.Context) *attempt {
	a, _ := ctx.Value(attemptKey{}).(*attempt)
	return a
}

// OnSuccess leaves some writes for the transaction that ends the job, once its method has returned
// nil. They happen exactly once, however often the job is started, and their error is the job's.
// An operation's receiver is read again for them; read there any other entry that they change.
// Within a transaction, or outside a job, it is [lazr.Transact].
func OnSuccess(ctx context.Context, write func(context.Context) error) error {
	a := attemptOf(ctx)
	if a == nil || a.queue.db.Writing(ctx) {
		return lazr.Transact(ctx, write)
	}
	a.lock.Lock()
	defer a.lock.Unlock()
	a.onSuccess = append(a.onSuccess, write)
	return nil
}

// work makes the attempt that a ticket stands for. If it cannot record how that went, the job
// is left for [queue.rescue].
func (q *queue) work(serving context.Context, ticket int64) error {
	r, found, err := q.holderOf(context.WithoutCancel(serving), ticket)
	if err != nil || !found {
		return err
	}
	a := &attempt{record: r, queue: q, kind: q.byName[r.Kind], renewed: time.Now()}
	ctx := q.instance.Service.Context(context.WithValue(serving, attemptKey{}, a), lazr.Caller{})
	ctx, a.stop = context.WithCancelCause(ctx)
	defer a.stop(nil)
	defer q.track(a)()
	if err = a.run(ctx); err == nil {
		return nil
	}
	if cause := context.Cause(ctx); cause != nil {
		err = cause
	}
	if err = a.settle(context.WithoutCancel(ctx), err, serving.Err() != nil); errors.Is(err, errSuperseded) {
		return nil
	}
	return err
}

func (a *attempt) run(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, a.kind.timeout)
	defer cancel()
	defer func() {
		if failure := recover(); failure != nil {
			err = panics.AsError(failure)
		} else if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
			err = &lazr.Error{Status: http.StatusInternalServerError, Code: "timeout", Message: fmt.Sprintf("The job took over its limit of %v.", a.kind.timeout)}
		}
	}()
	caller, err := a.queue.callerOf(ctx, a.record)
	if err != nil {
		return err
	}
	return a.kind.run(a.queue.instance.Service.Context(ctx, caller), a)
}

// runMethod runs the code of a [Define] or an [Every].
func (a *attempt) runMethod(ctx context.Context, method func(context.Context) error) error {
	if err := method(ctx); err != nil {
		return err
	}
	return a.succeed(ctx, func(context.Context) error { return nil }, func(context.Context) (ending, error) { return ending{}, nil })
}

// errRightsChanged has a job start again with the rights that its caller now has.
var errRightsChanged = errors.New("the caller's rights changed while the job ran")

// succeed does a job's last work in the transaction that ends it, if its caller still may.
func (a *attempt) succeed(ctx context.Context, authorize func(context.Context) error, last func(context.Context) (ending, error)) error {
	a.lock.Lock()
	writes := a.onSuccess
	a.lock.Unlock()
	if len(writes) > 0 {
		writes = slices.Insert(writes, 0, authorize)
	}
	return a.queue.db.Write(ctx, func(ctx context.Context) error {
		a.ending.Store(false)
		switch now, err := a.queue.callerOf(ctx, a.record); {
		case err != nil:
			return err
		case now.Admin != lazr.CallerOf(ctx).Admin:
			return errRightsChanged
		}
		for _, write := range writes {
			if err := write(ctx); err != nil {
				return err
			}
		}
		e, err := last(ctx)
		if err != nil {
			return err
		}
		e.outcome = succeeded
		a.ending.Store(true)
		return a.queue.end(ctx, a.record, e)
	})
}

// settle records an attempt that did not succeed.
func (a *attempt) settle(ctx context.Context, failure error, stopping bool) error {
	q, r := a.queue, a.record
	again := func(ctx context.Context) error { return q.reissue(ctx, r) }
	e := ending{outcome: failed, error: storable(failure.Error())}
	switch {
	case errors.Is(failure, errSuperseded):
		return nil
	case errors.Is(failure, errCancelled):
		e = ending{outcome: cancelled}
	case stopping, errors.Is(failure, errRightsChanged):
		return q.db.Write(ctx, again)
	case r.Failures < len(a.kind.retries) && a.isWorthRetrying(failure):
		r.Due, r.Failures = time.Now().Add(a.kind.retries[r.Failures]), r.Failures+1
		q.instance.Logger.WarnContext(ctx, "a job failed, and will be tried again", "kind", r.Kind, "job", r.ID, "at", r.Due, "error", failure)
		return q.db.Write(ctx, again)
	case r.Operation != "":
		e = refusalOf(ctx, r, failure)
	default:
		q.instance.Logger.ErrorContext(ctx, "a job failed for good", "kind", r.Kind, "job", r.ID, "error", failure)
	}
	return q.db.Write(ctx, func(ctx context.Context) error { return q.end(ctx, r, e) })
}

func (a *attempt) isWorthRetrying(failure error) bool {
	if a.Operation != "" {
		return mayPass(failure)
	}
	refusal, isRefusal := errors.AsType[*lazr.Error](failure)
	return !isRefusal || refusal.Status >= http.StatusInternalServerError
}

// storable mends text that PostgreSQL would refuse.
func storable(text string) string {
	return strings.ToValidUTF8(strings.ReplaceAll(text, "\x00", "\uFFFD"), "\uFFFD")
}
