package app

import (
	"context"
	"errors"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/store"
)

// Part is something optional that a program adds with [App.With]. Any field may be left out.
type Part struct {
	// Declare adds to the API that [App.Declare] has made.
	Declare func(*lazr.API)
	// OnOpen sets up each instance, for any command, once it is migrated: its mounts,
	// middleware and authenticators. An error fails [App.Open]. Nothing undoes it, so
	// what must be stopped belongs in OnServe.
	OnOpen func(context.Context, *Instance) error

	// These are as in [App].
	OnUserAdded func(ctx context.Context, user lazr.Caller, email string) error
	Migrations  []store.Migrations
	Commands    func(open func(context.Context) (*Instance, error)) []*cobra.Command
	ServeFlags  func(*pflag.FlagSet)
	OnServe     func(context.Context, *Instance) (stop func(context.Context) error, err error)
}

// With returns a copy of the app whose fields also do what the parts ask, so set those
// fields first. The app's own work comes first, then each part's in order, and they stop
// in reverse. If one fails to start, the context of those before it ends and they are stopped.
func (a App) With(parts ...Part) App {
	for _, part := range parts {
		a = a.with(part)
	}
	return a
}

// with leaves nil what neither has.
func (a App) with(p Part) App {
	joined := a
	joined.Migrations = slices.Concat(a.Migrations, p.Migrations)
	for _, set := range p.Migrations {
		joined.partSets = append(slices.Clip(joined.partSets), set.Name)
	}
	if p.OnOpen != nil {
		joined.onOpen = append(slices.Clip(a.onOpen), p.OnOpen)
	}
	if p.Declare != nil && a.Declare != nil {
		joined.Declare = func() *lazr.API {
			api := a.Declare()
			p.Declare(api)
			return api
		}
	}
	if p.OnUserAdded != nil {
		joined.OnUserAdded = func(ctx context.Context, user lazr.Caller, email string) error {
			if a.OnUserAdded != nil {
				if err := a.OnUserAdded(ctx, user, email); err != nil {
					return err
				}
			}
			return p.OnUserAdded(ctx, user, email)
		}
	}
	if p.Commands != nil {
		joined.Commands = func(open func(context.Context) (*Instance, error)) (commands []*cobra.Command) {
			if a.Commands != nil {
				commands = a.Commands(open)
			}
			return slices.Concat(commands, p.Commands(open))
		}
	}
	if p.ServeFlags != nil {
		joined.ServeFlags = func(flags *pflag.FlagSet) {
			if a.ServeFlags != nil {
				a.ServeFlags(flags)
			}
			p.ServeFlags(flags)
		}
	}
	if p.OnServe != nil {
		joined.OnServe = startInOrder(a.OnServe, p.OnServe)
	}
	return joined
}

type (
	startFunc = func(context.Context, *Instance) (stopFunc, error)
	stopFunc  = func(context.Context) error
)

// startInOrder starts all of the work or none of it.
func startInOrder(starts ...startFunc) startFunc {
	return func(ctx context.Context, i *Instance) (stopFunc, error) {
		ctx, cancel := context.WithCancel(ctx)
		var stops []stopFunc
		stopAll := func(ctx context.Context) (err error) {
			cancel()
			for _, stop := range slices.Backward(stops) {
				err = errors.Join(err, stop(ctx))
			}
			return err
		}
		for _, start := range starts {
			if start == nil {
				continue
			}
			stop, err := start(ctx, i)
			if err != nil {
				return nil, errors.Join(err, within(ctx, i.grace, stopAll))
			}
			if stop != nil {
				stops = append(stops, stop)
			}
		}
		return stopAll, nil
	}
}
