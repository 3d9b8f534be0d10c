package app_test

import (
	"net/http"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/testenv"
)

func TestDemoPrintsWhatWorksEachTime(t *testing.T) {
	testenv.NeedCommand(t, "curl")
	eachProgram(t, func(t *testing.T, p *program) {
		previous := ""
		for range 2 {
			s := p.serve("--demo")
			password := s.after("with the password ")
			s.signIn("demo", previous).Status(http.StatusForbidden)
			s.signIn("demo", password).Status(http.StatusSeeOther)
			output, err := exec.CommandContext(t.Context(), "sh", "-c", "curl --noproxy '*' "+s.after("  curl ")).Output()
			require.NoError(t, err)
			require.Contains(t, string(output), "A sample")
			require.Empty(t, s.stop())
			require.Equal(t, "2", p.run("count"), "the address of the account, and the sample")
			previous = password
		}
	})
}

func TestDemoLeavesARealAccountAlone(t *testing.T) {
	eachProgram(t, func(t *testing.T, p *program) {
		require.Zero(t, p.try("real password", "user", "add", "demo", "--password-stdin").status)
		got := p.try("", "serve", "--demo", "--listen", "127.0.0.1:0")
		require.Equal(t, outcome{status: 1, stderr: got.stderr}, got)
		require.Contains(t, got.stderr, "a real account named demo")
		p.serve().signIn("demo", "real password").Status(http.StatusSeeOther)
	})
}
