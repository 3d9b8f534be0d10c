package clientgen_test

import (
	"bytes"
	"go/format"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/internal/clientgen"
	"github.com/gantry-ws/gantry/lazr/testenv"
	"github.com/gantry-ws/gantry/wadl"
)

// module is a Go module outside the checkout, example.test/consumer.
type module struct {
	t   *testing.T
	dir string
}

// newModule makes a module with the client of a WADL in its package api.
func newModule(t *testing.T, document []byte) module {
	t.Helper()
	version, err := wadl.Read(bytes.NewReader(document))
	require.NoError(t, err)
	source, err := clientgen.Generate(version, "api")
	require.NoError(t, err)
	formatted, err := format.Source(source)
	require.NoError(t, err)
	require.True(t, bytes.Equal(formatted, source), "gofmt would change the source")

	checkout, err := filepath.Abs("../../..")
	require.NoError(t, err)
	m := module{t, t.TempDir()}
	m.write("api/client.go", source)
	m.write("go.sum", readFile(t, checkout, "go.sum"))
	// The checkout's own requirements spare the go command from looking any up.
	const framework = "github.com/gantry-ws/gantry"
	goMod := bytes.Replace(readFile(t, checkout, "go.mod"), []byte(framework), []byte("example.test/consumer"), 1)
	m.write("go.mod", append(goMod, "\nrequire "+framework+" v0.0.0\nreplace "+framework+" => "+strconv.Quote(checkout)+"\n"...))
	return m
}

func readFile(t *testing.T, path ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return data
}

func (m module) write(name string, data []byte) {
	m.t.Helper()
	path := filepath.Join(m.dir, name)
	require.NoError(m.t, os.MkdirAll(filepath.Dir(path), 0o750))
	require.NoError(m.t, os.WriteFile(path, data, 0o600))
}

// run runs the go command in the module, with no network.
func (m module) run(args ...string) string {
	m.t.Helper()
	command := exec.CommandContext(m.t.Context(), testenv.NeedCommand(m.t, "go"), args...)
	command.Dir, command.Env = m.dir, append(os.Environ(), "GOFLAGS=-mod=mod", "GOPROXY=off", "GOWORK=off")
	output, err := command.CombinedOutput()
	require.NoError(m.t, err, "%s", output)
	return string(output)
}
