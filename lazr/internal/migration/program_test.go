package migration_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

type models = []func(*lazr.API)

// entry declares a public type at some path.
func entry[T any](name, path string) func(*lazr.API) {
	return func(api *lazr.API) {
		lazr.Collection[T](api, name+"s")
		lazr.Entry[T](api, name, "/"+name+"s"+path, lazr.Visible(lazr.Anyone), lazr.Editable(lazr.SignedIn))
	}
}

// program is a service as its developer edits it. The commands run at once. What is to happen to
// a database is gathered, and happens to one of each kind in deploy.
type program struct {
	t      *testing.T
	dir    string
	models models
	parts  []app.Part
	steps  []func(*deployment)
}

type deployment struct {
	t        *testing.T
	source   string
	built    app.App
	instance *app.Instance
}

func newProgram(t *testing.T) *program {
	t.Parallel()
	return &program{t: t, dir: filepath.Join(t.TempDir(), "migrations")}
}

// build embeds the folder as it is now.
func (p *program) build() app.App {
	files, declared := fstest.MapFS{}, p.models
	for name, text := range p.files() {
		files[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return app.App{
		Name: "shop", Migrations: []store.Migrations{{Name: "own", Files: files}},
		Declare: func() *lazr.API {
			api := lazr.NewAPI(lazr.Info{Strict: true})
			for _, declare := range declared {
				declare(api)
			}
			return api
		},
	}.With(p.parts...)
}

func (p *program) files() map[string]string {
	texts := map[string]string{}
	paths, _ := filepath.Glob(filepath.Join(p.dir, "*"))
	for _, path := range paths {
		text, err := os.ReadFile(path)
		require.NoError(p.t, err)
		texts[filepath.Base(path)] = string(text)
	}
	return texts
}

func (p *program) run(a app.App, args ...string) (string, error) {
	var out strings.Builder
	command := a.Command()
	command.SetArgs(append([]string{"migration", "--dir", p.dir}, args...))
	command.SetOut(&out)
	err := command.ExecuteContext(p.t.Context())
	return out.String(), err
}

func (p *program) nextFile() string { return fmt.Sprintf("%04d_step.sql", len(p.files())+1) }

func (p *program) edit(declared ...func(*lazr.API)) *program {
	p.models = declared
	return p
}

// migrate writes a migration, which must leave nothing to do, and returns it. A Strict service then starts.
func (p *program) migrate(flags ...string) string {
	p.t.Helper()
	name := p.nextFile()
	out, err := p.run(p.build(), append([]string{"new", "step"}, flags...)...)
	require.NoError(p.t, err)
	require.Contains(p.t, out, name)
	script := p.files()[name]
	p.t.Log(script)
	p.isUpToDate()
	p.start()
	return script
}

func (p *program) isUpToDate() {
	p.t.Helper()
	out, err := p.run(p.build(), "check")
	require.NoError(p.t, err)
	require.Equal(p.t, "No migration is due.\n", out)
}

// stops requires that the command writes nothing, and says some things.
func (p *program) stops(flags []string, words ...string) {
	p.t.Helper()
	before := p.files()
	_, err := p.run(p.build(), append([]string{"new", "step"}, flags...)...)
	for _, want := range words {
		require.ErrorContains(p.t, err, want)
	}
	require.Equal(p.t, before, p.files())
}

func (p *program) byHand(script string) {
	require.NoError(p.t, os.MkdirAll(p.dir, 0o700))
	require.NoError(p.t, os.WriteFile(filepath.Join(p.dir, p.nextFile()), []byte(script), 0o600))
}

func (p *program) then(step func(*deployment)) { p.steps = append(p.steps, step) }

func (p *program) start() {
	built := p.build()
	p.then(func(d *deployment) {
		d.stop()
		var err error
		d.built = built
		d.instance, err = built.Open(d.t.Context(), app.Options{DB: d.source, Secret: strings.Repeat("k", 32), Logger: slog.New(slog.DiscardHandler)})
		require.NoError(d.t, err)
	})
}

func (d *deployment) stop() {
	if d.instance != nil {
		d.instance.Close()
	}
}

func (d *deployment) execute(statement string) error {
	return d.instance.DB.Write(d.t.Context(), func(ctx context.Context) error {
		_, err := d.instance.DB.Bun(ctx).ExecContext(ctx, statement)
		return err
	})
}

func (p *program) execute(statement string) {
	p.then(func(d *deployment) { require.NoError(d.t, d.execute(statement), statement) })
}

func (p *program) refuses(statements ...string) {
	p.then(func(d *deployment) {
		for _, statement := range statements {
			err := d.execute(statement)
			require.Error(d.t, err, statement)
			require.Regexp(d.t, "constraint", err.Error(), statement)
		}
	})
}

// lacks requires that a query names a table or column that is not there.
func (p *program) lacks(queries ...string) {
	p.then(func(d *deployment) {
		for _, query := range queries {
			require.Regexp(d.t, "no such|does not exist", d.execute(query), query)
		}
	})
}

// has compares the one column of a query with some values.
func (p *program) has(query string, want ...string) {
	p.then(func(d *deployment) {
		var got []string
		require.NoError(d.t, d.instance.DB.Bun(d.t.Context()).NewRaw(query).Scan(d.t.Context(), &got), query)
		require.ElementsMatch(d.t, want, got, query)
	})
}

func (d *deployment) get(path string) string {
	answer := httptest.NewRecorder()
	d.instance.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/1.0"+path, nil))
	require.Equal(d.t, http.StatusOK, answer.Code, answer.Body.String())
	return answer.Body.String()
}

// serves compares some fields of an entry, or of the first in a batch, with JSON.
func (p *program) serves(path, want string) {
	p.then(func(d *deployment) { d.serves(path, want) })
}

func (d *deployment) serves(path, want string) {
	var got, wanted map[string]any
	require.NoError(d.t, json.Unmarshal([]byte(d.get(path)), &got))
	require.NoError(d.t, json.Unmarshal([]byte(want), &wanted))
	if entries, isBatch := got["entries"].([]any); isBatch {
		require.NotEmpty(d.t, entries, path)
		got = entries[0].(map[string]any)
	}
	maps.DeleteFunc(got, func(name string, _ any) bool { _, isWanted := wanted[name]; return !isWanted })
	require.Equal(d.t, wanted, got, path)
}

func (p *program) deploy() {
	storetest.Each(p.t, func(t *testing.T, source string) {
		d := &deployment{t: t, source: source}
		defer d.stop()
		for _, step := range p.steps {
			step(d)
		}
		d.restore()
	})
}

// restore takes a backup to a new database, which runs all the migrations at once.
func (d *deployment) restore() {
	var backup bytes.Buffer
	require.NoError(d.t, d.instance.DB.Backup(d.t.Context(), &backup))
	path, other := filepath.Join(d.t.TempDir(), "backup"), storetest.SQLite(d.t)
	if d.instance.DB.Postgres() {
		other = storetest.Postgres(d.t)
	}
	require.NoError(d.t, os.WriteFile(path, backup.Bytes(), 0o600))
	restore := d.built.Command()
	restore.SetArgs([]string{"restore", path, "--db", other, "--data", d.t.TempDir()})
	restore.SetOut(io.Discard)
	restore.SetErr(io.Discard)
	require.NoError(d.t, restore.ExecuteContext(d.t.Context()))
}
