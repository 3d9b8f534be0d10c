package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"testing/fstest"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/changes"
	"github.com/gantry-ws/gantry/lazr/store"
)

const (
	notesRole = "Notes"
	noteCount = 2000
)

// note is the row of three types that differ only in their declarations.
type note struct {
	ID       int64  `bun:",pk,autoincrement" lazr:"id"`
	Summary  string `lazr:"summary,writable"`
	IsPublic bool
	OwnerID  int64 `lazr:",creator"`
}

type (
	plainNote   note
	loggedNote  note
	guardedNote note
)

// openNotes opens a service for measuring the change log.
func openNotes(ctx context.Context, source string) (*app.Instance, error) {
	var tables string
	for _, name := range []string{"plain", "logged", "guarded"} {
		tables += "CREATE TABLE " + name + "_notes (id {{id}}, summary {{text}} NOT NULL, is_public BOOLEAN NOT NULL, owner_id BIGINT NOT NULL REFERENCES lazr_accounts (id));"
	}
	return app.App{
		Name:       "notes",
		Migrations: []store.Migrations{{Name: "notes", Files: fstest.MapFS{"0001_notes.sql": {Data: []byte(tables)}}}},
		Declare: func() *lazr.API {
			api, owner := lazr.NewAPI(lazr.Info{Title: "Notes", Strict: true}), lazr.CallerIs("OwnerID")
			lazr.Entry[plainNote](api, "plain", "/plain/{id}", lazr.Editable(owner), lazr.Visible(lazr.Anyone))
			lazr.Entry[loggedNote](api, "logged", "/logged/{id}", lazr.Editable(owner), lazr.Visible(lazr.Anyone), changes.Logged())
			lazr.Entry[guardedNote](api, "guarded", "/guarded/{id}", lazr.Editable(owner), lazr.Visible(lazr.AnyOf(owner, lazr.FieldIs("IsPublic", true))), changes.Logged())
			return api
		},
	}.With(changes.Part()).Open(ctx, app.Options{DB: source, Secret: secret, Logger: slog.New(slog.DiscardHandler)})
}

func newNotes(source string) (http.Handler, error) { return openNotes(context.Background(), source) }

// fillNotes makes the notes, and returns a token of each of the listeners' accounts. The first owns the notes.
func (c *catalog) fillNotes(ctx context.Context) (bearers []string, err error) {
	instance, err := openNotes(ctx, c.source)
	if err != nil {
		return nil, err
	}
	defer instance.Close()
	err = instance.DB.Write(ctx, func(ctx context.Context) error {
		bearers = nil
		for i := range listenerCount {
			name := fmt.Sprint("listener", i)
			if err := instance.AddUser(ctx, accounts.NewAccount{Name: name}, ""); err != nil {
				return err
			}
			token, err := instance.Accounts.CreateToken(ctx, name, accounts.TokenOptions{})
			if err != nil {
				return err
			}
			bearers = append(bearers, token.Bearer)
		}
		c.credentials.Bearer = bearers[0]
		ctx, err := instance.ContextAs(ctx, "listener0")
		for i := 0; err == nil && i < noteCount; i++ {
			err = errors.Join(lazr.Insert(ctx, &plainNote{}), lazr.Insert(ctx, &loggedNote{}))
		}
		if err != nil {
			return err
		}
		return lazr.Insert(ctx, &guardedNote{IsPublic: true})
	})
	return bearers, err
}
