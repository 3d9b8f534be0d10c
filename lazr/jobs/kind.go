package jobs

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"regexp"
	"slices"
	"time"

	"github.com/gantry-ws/gantry/lazr"
)

// Kind is a kind of job, for [Part] or [Add]. Each has workers of its own, so a slow one
// delays no other.
type Kind struct {
	name      string
	arguments reflect.Type // nil unless Go code enqueues it
	run       func(context.Context, *attempt) error

	periodic bool
	period   time.Duration
	retries  []time.Duration
	workers  int
	timeout  time.Duration
	asCaller bool
}

// Define returns the kind of job that [Enqueue] makes of a value of type A, which is stored as JSON.
// The name is stored too, so keep it while any such job may be waiting.
//
// The method runs in no transaction and, without [AsCaller], for no caller. If it panics or returns
// an error it is tried again, as [Retries] says. A refusal, such as [lazr.NotFound], is final.
func Define[A any](name string, run func(A, context.Context) error, options ...Option) Kind {
	k := newKind(name, append([]Option{Retries(usualRetries()...)}, options...))
	k.arguments = reflect.TypeFor[A]()
	k.run = func(ctx context.Context, a *attempt) error {
		var arguments A
		if err := json.Unmarshal([]byte(a.Arguments), &arguments); err != nil {
			return lazr.Errorf(http.StatusBadRequest, "Its stored arguments are not a %s: %v", k.arguments, err)
		}
		return a.runMethod(ctx, func(ctx context.Context) error { return run(arguments, ctx) })
	}
	return k
}

// Every returns a job that runs once in each period, however many servers there are. Periods are
// counted from midnight UTC. Runs never overlap, and those that were missed are made up for by one.
// It is as in [Define], but has no retries unless it is given some.
func Every(name string, period time.Duration, run func(context.Context) error, options ...Option) Kind {
	k := newKind(name, options)
	k.periodic, k.period = true, period
	k.run = func(ctx context.Context, a *attempt) error { return a.runMethod(ctx, run) }
	return k
}

func newKind(name string, options []Option) Kind {
	k := Kind{name: name, workers: 4, timeout: time.Hour}
	for _, option := range options {
		if option.apply != nil {
			option.apply(&k)
		}
	}
	return k
}

// Option is a setting of a [Kind].
type Option struct{ apply func(*Kind) }

// Retries gives the wait after each failure. The failure after the last wait is final, so with none
// a job is tried once. The default is 15 waits that double from 2 seconds, about 18 hours in all.
// An attempt that a stop or a crash cuts short is no failure.
func Retries(waits ...time.Duration) Option {
	return Option{func(k *Kind) { k.retries = slices.Clone(waits) }}
}

func usualRetries() (waits []time.Duration) {
	for doublings := range 15 {
		waits = append(waits, 2*time.Second<<doublings)
	}
	return waits
}

// Workers says how many jobs of the kind each process runs at once. The default is 4.
func Workers(count int) Option { return Option{func(k *Kind) { k.workers = count }} }

// Timeout is how long an attempt has before its context ends and it fails. The default is an hour.
func Timeout(limit time.Duration) Option { return Option{func(k *Kind) { k.timeout = limit }} }

// AsCaller runs a job as the account that enqueued it, with the rights that they had then and
// still have. It fails if the account has been disabled.
func AsCaller() Option { return Option{func(k *Kind) { k.asCaller = true }} }

// nameSyntax is within what River takes for a queue.
var nameSyntax = regexp.MustCompile(`^[a-z0-9]+([_-][a-z0-9]+)*$`)

func (k Kind) check() (err error) {
	if k.run == nil {
		return errors.New("a jobs.Kind is empty; make it with jobs.Define or jobs.Every")
	}
	refuse := func(wrong bool, remedy string) {
		if wrong {
			err = errors.Join(err, fmt.Errorf("the job %q: %s", k.name, remedy))
		}
	}
	refuse(!nameSyntax.MatchString(k.name) || len(k.name) > 64, "name it with up to 64 lower-case letters and digits, and single - or _ between them")
	refuse(k.arguments != nil && k.arguments.Kind() == reflect.Interface, "its arguments are an interface; use a struct")
	refuse(k.periodic && k.period < time.Second, "its period must be a second or more")
	refuse(k.periodic && k.asCaller, "a periodic job has no caller; remove jobs.AsCaller")
	refuse(k.workers < 1 || k.workers > 10_000, "jobs.Workers must be from 1 to 10000")
	refuse(k.timeout <= 0, "jobs.Timeout must be more than 0")
	refuse(slices.ContainsFunc(k.retries, func(wait time.Duration) bool { return wait < 0 }), "no wait of jobs.Retries can be negative")
	return err
}

// periodAfter returns when the first period after a moment starts.
func (k Kind) periodAfter(moment time.Time) time.Time { return moment.Truncate(k.period).Add(k.period) }
