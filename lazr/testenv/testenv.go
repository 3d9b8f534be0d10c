// Package testenv finds the outside tools that tests need. A test whose tool
// is missing is skipped with the reason, or failed if GANTRY_TEST_STRICT is
// set, as it should be in CI.
package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Missing ends a test that cannot run here, saying why.
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("GANTRY_TEST_STRICT") != "" {
		t.Fatalf(format, args...)
	}
	Skip(t, format, args...)
}

// Skip skips a test, even in CI. Since go test shows the reason only with -v, it is
// also added to the file that GANTRY_TEST_SKIPS names, if any.
func Skip(t testing.TB, format string, args ...any) {
	t.Helper()
	reason := fmt.Sprintf(format, args...)
	if path := os.Getenv("GANTRY_TEST_SKIPS"); path != "" {
		skips, err := os.OpenFile(path, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
		require.NoError(t, err)
		defer skips.Close()
		_, err = fmt.Fprintln(skips, "skipped:", reason)
		require.NoError(t, err)
	}
	t.Skip(reason)
}

// NeedCommand returns the path of the first of the named programs that exists.
func NeedCommand(t testing.TB, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	Missing(t, "this test needs %s, which is not installed", strings.Join(names, " or "))
	return ""
}

// NeedPython returns the path of a Python that can import all the modules.
func NeedPython(t testing.TB, modules ...string) string {
	t.Helper()
	imports := strings.Join(modules, ", ")
	// The system's comes first: distributions install their packages for it alone.
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		if exec.CommandContext(t.Context(), python, "-c", "import "+imports).Run() == nil {
			return python
		}
	}
	Missing(t, "this test needs Python 3 with %s, which is not installed", imports)
	return ""
}
