package lazrtest

import (
	"io"
	"testing"

	"github.com/gantry-ws/gantry/lazr/app"
)

// CheckMigrations runs an app's "migration check", and so fails the test if the models need a
// migration that the app lacks. It needs no PostgreSQL.
func CheckMigrations(t testing.TB, a app.App) {
	t.Helper()
	a.Commands = nil // one of which may have the name
	command := a.Command()
	command.SetArgs([]string{"migration", "check"})
	command.SetOut(io.Discard)
	if err := command.ExecuteContext(t.Context()); err != nil {
		t.Error(err)
	}
}
