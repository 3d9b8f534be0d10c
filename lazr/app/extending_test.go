package app_test

import (
	"context"
	"crypto/sha256"
	"fmt"
	"net/http"
	"strings"
	"testing/fstest"
	"time"

	"github.com/spf13/pflag"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/store"
)

// This file has the examples of docs/how-to/extending.md. The other tests use them.

func extended(program app.App) app.App {
	return program.With(heartbeats(), securityHeaders(), apiKeys())
}

type heartbeat struct {
	ID   int64     `bun:",pk,autoincrement"`
	Date time.Time `lazr:"date"`
}

func heartbeats() app.Part {
	every := time.Hour
	return app.Part{
		Migrations: []store.Migrations{{Name: "heartbeats", Files: fstest.MapFS{
			"0001_heartbeats.sql": {Data: []byte("CREATE TABLE heartbeats (id {{id}}, date {{time}} NOT NULL)")},
		}}},
		Declare: func(api *lazr.API) {
			lazr.Collection[heartbeat](api, "heartbeats")
			lazr.Entry[heartbeat](api, "heartbeat", "/heartbeats/{ID}", lazr.Visible(lazr.SignedIn))
		},
		ServeFlags: func(flags *pflag.FlagSet) {
			flags.DurationVar(&every, "heartbeat", every, "the `time` between heartbeats")
		},
		OnServe: func(ctx context.Context, instance *app.Instance) (func(context.Context) error, error) {
			if every <= 0 {
				return nil, fmt.Errorf("--heartbeat is %v; it must be more than 0", every)
			}
			done := make(chan struct{})
			go func() {
				defer close(done)
				beat(ctx, instance, every)
			}()
			return func(context.Context) error { <-done; return nil }, nil
		},
	}
}

func beat(ctx context.Context, instance *app.Instance, every time.Duration) {
	for ctx.Err() == nil {
		err := instance.DB.Write(ctx, func(ctx context.Context) error {
			_, err := instance.DB.Bun(ctx).NewInsert().Model(&heartbeat{Date: time.Now()}).Exec(ctx)
			return err
		})
		if err != nil && ctx.Err() == nil {
			instance.Logger.Error("a heartbeat failed", "error", err)
		}
		select {
		case <-ctx.Done():
		case <-time.After(every):
		}
	}
}

func securityHeaders() app.Part {
	return app.Part{OnOpen: func(_ context.Context, instance *app.Instance) error {
		instance.Use(func(next http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				w.Header().Set("Strict-Transport-Security", "max-age=31536000")
				next.ServeHTTP(w, r)
			})
		})
		return nil
	}}
}

func apiKeys() app.Part {
	return app.Part{
		Migrations: []store.Migrations{{Name: "api-keys", Files: fstest.MapFS{
			"0001_keys.sql": {Data: []byte("CREATE TABLE api_keys (digest {{text}} PRIMARY KEY, account {{text}} NOT NULL)")},
		}}},
		OnOpen: func(_ context.Context, instance *app.Instance) error {
			instance.AddAuthenticator(keyAuthenticator{instance})
			return nil
		},
	}
}

type keyAuthenticator struct{ instance *app.Instance }

func (k keyAuthenticator) Authenticate(r *http.Request) (lazr.Caller, error) {
	key, isKey := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer key_")
	if !isKey {
		return lazr.Caller{}, nil
	}
	var account string
	digest := fmt.Sprintf("%x", sha256.Sum256([]byte(key)))
	found, err := k.instance.DB.Lookup(r.Context(), "SELECT account FROM api_keys WHERE digest = ?", []any{digest}, &account)
	if err != nil {
		return lazr.Caller{}, err
	}
	if !found {
		return lazr.Caller{}, lazr.Errorf(http.StatusUnauthorized, "Unknown API key.")
	}
	caller, err := k.instance.Accounts.Caller(r.Context(), account)
	if lazr.IsNotFound(err) {
		return caller, lazr.Errorf(http.StatusUnauthorized, "The API key's account is gone.")
	}
	return caller, err
}
