// Package changes logs what is done to entries, and tells each caller what they may know of it: as a
// feed at /VERSION/+changes, in JSON pages or server-sent events, and as each entry's history.
//
// Add [Part] to an app, and give [Logged] to each type that is to be reported. Other types cost nothing more.
//
// The log is written in the transaction of each checked write: PATCH, an operation, [lazr.Insert],
// [lazr.Update], [lazr.Delete] and [lazr.Edit]. Code that writes by plain SQL calls [Note].
package changes

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/spf13/pflag"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/changelog"
	"github.com/gantry-ws/gantry/lazr/internal/compile"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/option"
	"github.com/gantry-ws/gantry/lazr/store"
)

// Logged (on an entry type, or in [lazr.Extend]) has its changes logged. The feed reports them, and
// each entry gains the collection history, which those who pass the type's [lazr.Editable] may read.
func Logged() lazr.Option {
	return option.New("changes.Logged", compile.OnEntry|compile.OnExtension, func(d *compile.Declaration) { d.Logged = historyField() })
}

// Note logs that some of an entry's fields have changed in a way that the log cannot see, such as by
// plain SQL. Call it in the transaction of that write, with the fields' first public names. It
// does nothing if the entry's type is not [Logged].
func Note[T any](ctx context.Context, entry *T, fields ...string) error {
	m, value, err := entries.StoredEntry(ctx, entry)
	if err != nil || !m.IsRecorded() {
		return err
	}
	return lazr.Transact(ctx, func(ctx context.Context) error { return logOf(ctx).Note(ctx, m, value, fields) })
}

func logOf(ctx context.Context) *changelog.Log { return changelog.Of(entries.StoreOf(ctx)) }

// settings are the flags of serve.
type settings struct {
	keep                 time.Duration
	listeners, perCaller int
}

// Part returns the log's tables, the feed, and these flags of serve:
//
//	--keep-changes          how long changes are kept; a week
//	--listeners             the most streams that one server has open; 10,000
//	--listeners-per-caller  the most of those for one account, or for one network's anonymous callers; 20
func Part() app.Part {
	set := &settings{keep: 7 * 24 * time.Hour, listeners: 10_000, perCaller: 20}
	return app.Part{
		Migrations: []store.Migrations{changelog.Migrations()},
		Declare:    declareHistory,
		ServeFlags: func(flags *pflag.FlagSet) {
			flags.DurationVar(&set.keep, "keep-changes", set.keep, "the `time` for which the feed and entries' histories have a change")
			flags.IntVar(&set.listeners, "listeners", set.listeners, "the most streams of changes that may be open at once")
			flags.IntVar(&set.perCaller, "listeners-per-caller", set.perCaller, "the most of those for one account, or for one network's anonymous callers")
		},
		OnOpen: func(ctx context.Context, instance *app.Instance) error {
			server := serverOf(ctx, instance)
			log, err := changelog.Open(ctx, server.Store)
			if err == nil {
				server.Beside[feedName] = &feed{log, newListeners(set)}
			}
			return err
		},
		OnServe: set.serve,
	}
}

func serverOf(ctx context.Context, instance *app.Instance) *front.Server {
	return front.ServerOf(instance.Service.Context(ctx, lazr.Caller{}))
}

// serve prunes the log, and ends the streams when the server is told to stop.
func (s *settings) serve(ctx context.Context, instance *app.Instance) (stop func(context.Context) error, err error) {
	if s.keep < time.Second {
		err = fmt.Errorf("--keep-changes is %v; it must be at least 1s", s.keep)
	}
	if min(s.listeners, s.perCaller) < 1 {
		err = errors.Join(err, errors.New("--listeners and --listeners-per-caller must each be at least 1"))
	}
	if err != nil {
		return nil, err
	}
	f := serverOf(ctx, instance).Beside[feedName].(*feed)
	var running sync.WaitGroup
	running.Go(func() {
		<-ctx.Done()
		f.listeners.dismiss()
	})
	running.Go(func() {
		for every := min(s.keep/2, time.Hour); ctx.Err() == nil; {
			if err := f.log.Prune(ctx, time.Now().Add(-s.keep)); err != nil && ctx.Err() == nil {
				instance.Logger.Error("pruning the change log failed", "error", err)
			}
			select {
			case <-ctx.Done():
			case <-time.After(every):
			}
		}
	})
	return func(context.Context) error { running.Wait(); return nil }, nil
}
