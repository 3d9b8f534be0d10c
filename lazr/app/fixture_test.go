package app_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"testing"
	"testing/fstest"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/store"
)

// In the environment, asProgram makes the test binary the notepad's command, and withParts extends it.
const asProgram, withParts = "APP_TEST_AS_PROGRAM", "APP_TEST_WITH_PARTS"

func TestMain(m *testing.M) {
	switch {
	case os.Getenv(withParts) != "":
		extended(notepad()).Main()
	case os.Getenv(asProgram) != "":
		notepad().Main()
	default:
		m.Run()
	}
}

type note struct {
	ID     int64  `bun:",pk,autoincrement"`
	Text   string `lazr:"text"`
	Author string `lazr:"author"`
}

type notes struct{}

type draft struct {
	Text string `lazr:"text,required"`
}

func (notes) jot(ctx context.Context, in draft) (*note, error) {
	if in.Text == "refused" {
		return nil, lazr.Invalid("text", "Is refused.")
	}
	added := &note{Text: in.Text, Author: lazr.CallerOf(ctx).Name}
	return added, lazr.Insert(ctx, added)
}

func jot(ctx context.Context, text string) error {
	_, err := notes{}.jot(ctx, draft{text})
	return err
}

// notepad is a small app that uses every hook.
func notepad() app.App {
	var annex string
	return app.App{
		Name: "note-pad", Summary: "Keeps notes", Version: "1.2.3",
		Declare: func() *lazr.API {
			api := lazr.NewAPI(lazr.Info{Title: "Notepad", Strict: true})
			accounts.Publish(api, lazr.SignedIn) // first, as in the starter
			lazr.Collection[note](api, "notes", lazr.Factory("jot", notes.jot, lazr.Allow(lazr.SignedIn), lazr.HandsOver(), lazr.Scopes("jotting")))
			lazr.Entry[note](api, "note", "/notes/{ID}", lazr.Visible(lazr.Anyone))
			return api
		},
		Migrations: []store.Migrations{{Name: "notepad", Files: fstest.MapFS{
			"0001_notes.sql": {Data: []byte("CREATE TABLE notes (id {{id}}, text {{text}} NOT NULL, author {{text}} NOT NULL)")},
		}}},
		OnUserAdded: func(ctx context.Context, _ lazr.Caller, email string) error {
			if email == "" {
				return nil
			}
			return jot(ctx, email)
		},
		Mount: func(i *app.Instance) {
			i.Service.Mount("/echo", http.HandlerFunc(echo))
			i.Service.Mount("/panic", http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic("on purpose") }))
		},
		Demo:       func(ctx context.Context, _ *app.Instance) error { return jot(ctx, "A sample") },
		Commands:   countCommand,
		ServeFlags: func(flags *pflag.FlagSet) { flags.StringVar(&annex, "annex", "", "`socket` for a second listener") },
		OnServe: func(_ context.Context, i *app.Instance) (func(context.Context) error, error) {
			return serveAnnex(i, annex)
		},
	}
}

func echo(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	w.Write(body)
}

func countCommand(open func(context.Context) (*app.Instance, error)) []*cobra.Command {
	return []*cobra.Command{{Use: "count", RunE: func(cmd *cobra.Command, _ []string) error {
		instance, err := open(cmd.Context())
		if err != nil {
			return err
		}
		defer instance.Close()
		count, err := instance.DB.Bun(cmd.Context()).NewSelect().Table("notes").Count(cmd.Context())
		fmt.Fprint(cmd.OutOrStdout(), count)
		return err
	}}}
}

func serveAnnex(i *app.Instance, socket string) (stop func(context.Context) error, err error) {
	if socket == "" {
		return nil, nil
	}
	listener, err := net.Listen("unix", socket)
	if err != nil {
		return nil, err
	}
	server := &http.Server{Handler: i.Service}
	go func() { _ = server.Serve(listener) }()
	return func(ctx context.Context) error {
		i.Logger.Warn("annex stopping", "ping", i.DB.Ping(ctx))
		return server.Shutdown(ctx)
	}, nil
}
