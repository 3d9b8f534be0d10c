// Package webhooks posts the changes of an entry to URLs that its editors name, as Launchpad does,
// and signs them both as Launchpad does and as Standard Webhooks says.
//
//	program.With(changes.Part(), jobs.Part(), webhooks.Part()).Main()
//
// Give [Target] to each type whose entries are to have webhooks. A delivery is made at least once,
// and holds only what the webhook's registrant may see when it is sent.
package webhooks

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"sync"

	"github.com/spf13/pflag"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/changelog"
	"github.com/gantry-ws/gantry/lazr/internal/compile"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/option"
	"github.com/gantry-ws/gantry/lazr/internal/sharedflag"
	"github.com/gantry-ws/gantry/lazr/internal/signin"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
	"github.com/gantry-ws/gantry/lazr/jobs"
	"github.com/gantry-ws/gantry/lazr/store"
)

//go:embed migrations
var migrations embed.FS

// Target (on an entry type, or in [lazr.Extend]) gives its entries the factory newWebhook and the
// collection webhooks, for those who pass the type's [lazr.Editable]. A webhook can hear of its target,
// and of the stored entries whose path goes through that. Their changes are logged for it, but reach the
// feed only with changes.Logged.
func Target() lazr.Option {
	return option.New("webhooks.Target", compile.OnEntry|compile.OnExtension, func(d *compile.Declaration) { d.Target = targetMembers() })
}

// Part returns the tables, entry types and background work of webhooks. It must follow changes.Part
// and [jobs.Part]. Only public addresses are dialled, and those in a network that the flag
// --webhook-allow names, which "serve" and "work" both take.
func Part() app.Part {
	var allowed []string
	return app.Part{
		Migrations: []store.Migrations{{Name: "lazr-webhooks", Files: migrations}},
		Declare: func(api *lazr.API) {
			declareHooks(api)
			declareDeliveries(api)
		},
		ServeFlags: func(flags *pflag.FlagSet) {
			flags.StringSliceVar(&allowed, "webhook-allow", nil, "let webhooks reach this address or `network`, though it is not public; may be repeated")
			sharedflag.With(flags.Lookup("webhook-allow"), "work")
		},
		OnOpen: func(ctx context.Context, instance *app.Instance) error {
			networks, err := wire.ParseNetworks("--webhook-allow", allowed)
			if err != nil {
				return err
			}
			return attach(instance.Service.Context(ctx, lazr.Caller{}), instance, guard{networks})
		},
		OnServe: func(ctx context.Context, instance *app.Instance) (func(context.Context) error, error) {
			ctx = instance.Service.Context(ctx, lazr.Caller{})
			var running sync.WaitGroup
			running.Go(func() { serviceOf(ctx).keepDispatching(ctx) })
			return func(context.Context) error { running.Wait(); return nil }, nil
		},
	}
}

// service is one instance's webhooks.
type service struct {
	db      *store.DB
	logger  *slog.Logger
	log     *changelog.Log
	callers func(ctx context.Context, name string) (lazr.Caller, error)
	types   map[string]*model.EntryType // those that can be heard of, by their first names
	vault   vault
	client  *http.Client
}

func attach(ctx context.Context, instance *app.Instance, g guard) (err error) {
	stored := entries.StoreOf(ctx)
	s := &service{
		db: instance.DB, logger: instance.Logger, log: changelog.Of(stored), callers: instance.Accounts.Caller,
		types: map[string]*model.EntryType{}, client: newClient(g),
	}
	if s.log == nil {
		return errors.New("webhooks need the change log; give changes.Part() to App.With, before webhooks.Part()")
	}
	for _, m := range stored.InOrder {
		if m.HeardBy != nil {
			s.types[m.Life.Name()] = m
		}
	}
	if s.vault, err = newVault(signin.Of(instance.Service).Derive("webhook secrets", "")); err != nil {
		return err
	}
	// A webhook has one job at a time, so it takes the slow receivers of ten accounts to occupy these.
	if err := jobs.Add(instance, jobs.Define("webhook", turn.take, jobs.Workers(10*mostForAccount))); err != nil {
		return fmt.Errorf("webhooks: %w", err)
	}
	front.ServerOf(ctx).Webhooks = s
	return nil
}

func serviceOf(ctx context.Context) *service { return front.ServerOf(ctx).Webhooks.(*service) }

// execute runs a statement that gives no rows.
func execute(ctx context.Context, statement string, args ...any) error {
	_, err := lazr.DB(ctx).ExecContext(ctx, statement, args...)
	return err
}
