package examples_test

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/store"
)

type fields = map[string]any

// project is the folder of a reader's program. Its declarations change as a how-to goes on.
type project struct {
	t   *testing.T
	dir string
	app.App
}

func newProject(t *testing.T, declare func() *lazr.API) *project {
	p := &project{t: t, dir: t.TempDir()}
	require.NoError(t, os.Mkdir(p.path("migrations"), 0o700))
	own := store.Migrations{Name: "example", Files: os.DirFS(p.path("migrations"))}
	p.App = app.App{Name: "example", Declare: declare, Migrations: []store.Migrations{own}}
	return p
}

func (p *project) path(name string) string { return filepath.Join(p.dir, name) }

func (p *project) write(name, content string) {
	require.NoError(p.t, os.WriteFile(p.path(name), []byte(content), 0o600))
}

func (p *project) try(args ...string) (output string, err error) {
	if args[0] == "migration" {
		args = append(args, "--dir", p.path("migrations"))
	}
	var printed strings.Builder
	command := p.Command()
	command.SetArgs(args)
	command.SetOut(&printed)
	err = command.ExecuteContext(p.t.Context())
	return printed.String(), err
}

func (p *project) run(args ...string) (output string) {
	p.t.Helper()
	output, err := p.try(args...)
	require.NoError(p.t, err)
	return output
}

// replay runs the commands of a transcript, and checks that each prints what follows it.
func (p *project) replay(transcript string) {
	p.t.Helper()
	for _, step := range strings.Split(transcript, "$ go run . ")[1:] {
		line, expected, _ := strings.Cut(step, "\n")
		words := csv.NewReader(strings.NewReader(line)) // which knows double quotes
		words.Comma = ' '
		args, err := words.Read()
		require.NoError(p.t, err)
		output, err := p.try(args...)
		if err != nil {
			output += err.Error()
		}
		assert.Equal(p.t, strings.TrimSpace(expected), strings.TrimSpace(strings.ReplaceAll(output, p.dir+"/", "")), line)
	}
}
