package jobs_test

import (
	"context"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/jobs"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store"
)

// note is what the tests' jobs write. Nothing keeps two from having the same text.
type note struct {
	ID     int64  `bun:",pk,autoincrement" lazr:"id"`
	Text   string `lazr:"text,writable"`
	Author string `lazr:"author"`
}

func addNote(ctx context.Context, text string) (*note, error) {
	n := &note{Text: text, Author: lazr.CallerOf(ctx).Name}
	return n, lazr.Insert(ctx, n)
}

// noteOnSuccess leaves a note for the end of the job.
func noteOnSuccess(ctx context.Context, text string) error {
	return jobs.OnSuccess(ctx, func(ctx context.Context) error {
		_, err := addNote(ctx, text)
		return err
	})
}

type jot struct{ Text string }

func (j jot) write(ctx context.Context) error { return noteOnSuccess(ctx, j.Text) }

// notebook is an app with no parts, whose collection has some operations.
func notebook(operations ...lazr.Option) app.App {
	return app.App{
		Name: "notebook",
		Declare: func() *lazr.API {
			api := lazr.NewAPI(lazr.Info{Title: "Notebook", Strict: true, StrictArgumentsSince: "1.0"})
			lazr.Collection[note](api, "notes", operations...)
			lazr.Entry[note](api, "note", "/notes/{id}", lazr.Visible(lazr.Anyone), lazr.Editable(lazr.SignedIn))
			return api
		},
		Migrations: []store.Migrations{{Name: "notebook", Files: fstest.MapFS{"0001_notes.sql": {Data: []byte(`
			CREATE TABLE notes (id {{id}}, text {{text}} NOT NULL, author {{text}} NOT NULL);
			CREATE TABLE members (name {{text}} PRIMARY KEY);`)}}}},
	}
}

func texts(t *testing.T, db *store.DB) []string {
	t.Helper()
	all := []string{}
	require.NoError(t, db.Bun(t.Context()).NewRaw("SELECT text FROM notes ORDER BY id").Scan(t.Context(), &all))
	return all
}

func count(t *testing.T, db *store.DB, from string) (n int) {
	t.Helper()
	_, err := db.Lookup(t.Context(), "SELECT count(*) FROM "+from, nil, &n)
	require.NoError(t, err)
	return n
}

func execute(t *testing.T, db *store.DB, statement string, args ...any) {
	t.Helper()
	require.NoError(t, db.Write(t.Context(), func(ctx context.Context) error {
		_, err := db.Bun(ctx).ExecContext(ctx, statement, args...)
		return err
	}))
}

// startWorkers does what serve would, until stop is called or the test ends.
func startWorkers(t *testing.T, program app.App, s *lazrtest.Server) (stop func()) {
	t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	wait, err := program.OnServe(ctx, s.Instance)
	require.NoError(t, err)
	stop = func() {
		cancel()
		require.NoError(t, wait(context.Background()))
	}
	t.Cleanup(stop)
	return stop
}

// await waits for something that must happen.
func await(t *testing.T, what string, happened func() bool) {
	t.Helper()
	for deadline := time.Now().Add(3 * time.Minute); !happened(); time.Sleep(10 * time.Millisecond) {
		require.False(t, t.Failed() || time.Now().After(deadline), "waiting until %s", what)
	}
}
