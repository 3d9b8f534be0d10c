// Package jobs runs work in the background, on River and on either database: jobs that Go code
// enqueues, periodic ones, and operations that clients ask for.
//
//	program.With(jobs.Part(
//		jobs.Define("welcome", welcome.send),
//		jobs.Every("digest", 24*time.Hour, sendDigests),
//	)).Main()
//
// A job is enqueued if and only if its transaction commits. It then runs at least once, and the
// writes that it gives to [OnSuccess] happen exactly once.
package jobs

import (
	"context"
	"embed"
	"errors"

	"github.com/spf13/pflag"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/store"
)

//go:embed migrations
var migrations embed.FS

// Part gives a program jobs, of these kinds and of any that later parts [Add]. It also serves
// [lazr.Background] and "Prefer: respond-async". Workers run within "serve", unless it has
// --no-workers, and alone with the command "work".
func Part(kinds ...Kind) app.Part { return part(usualPace, kinds) }

func part(p pace, kinds []Kind) app.Part {
	var noWorkers bool
	return app.Part{
		Migrations: []store.Migrations{{Name: "lazr-jobs", Files: migrations}},
		Declare:    declare,
		OnOpen: func(ctx context.Context, instance *app.Instance) error {
			q, err := newQueue(instance, p)
			if err != nil {
				return err
			}
			serverOf(ctx, instance).Jobs = q
			return Add(instance, append([]Kind{operations()}, kinds...)...)
		},
		Commands: workCommand,
		ServeFlags: func(flags *pflag.FlagSet) {
			flags.BoolVar(&noWorkers, "no-workers", false, "leave background jobs to other servers, or to the work command")
		},
		OnServe: func(ctx context.Context, instance *app.Instance) (func(context.Context) error, error) {
			if noWorkers {
				return nil, nil
			}
			return startWorkers(ctx, instance)
		},
	}
}

// Add gives an instance more kinds of job. Call it from the OnOpen of a part that follows [Part].
// It reports every mistake in them.
func Add(instance *app.Instance, kinds ...Kind) error {
	q, err := queueOf(instance.Service.Context(context.Background(), lazr.Caller{}))
	if err != nil {
		return err
	}
	for _, k := range kinds {
		err = errors.Join(err, q.add(k))
	}
	return err
}

func serverOf(ctx context.Context, instance *app.Instance) *front.Server {
	return front.ServerOf(instance.Service.Context(ctx, lazr.Caller{}))
}
