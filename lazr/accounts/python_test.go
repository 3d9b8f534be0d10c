package accounts_test

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/internal/browsertest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

// script is a running client in another language. It prints a word and a value when it needs its
// user, or has something to report.
type script struct {
	t      *testing.T
	input  io.Writer
	output *bufio.Scanner
}

func (s site) runScript(name string, modules ...string) script {
	return s.run(exec.CommandContext(s.t.Context(), testenv.NeedPython(s.t, modules...), "-u", filepath.Join("..", "..", "testdata", "clients", name), s.URL))
}

func (s site) run(cmd *exec.Cmd, env ...string) script {
	t := s.t
	cmd.Env = append([]string{"PATH=" + os.Getenv("PATH"), "HOME=" + t.TempDir()}, env...) // no proxy, browser or saved login
	var errors strings.Builder
	cmd.Stderr = &errors
	input, err := cmd.StdinPipe()
	require.NoError(t, err)
	output, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() {
		if err := cmd.Wait(); t.Failed() {
			t.Logf("%s: %v\n%s", cmd, err, &errors)
		}
	})
	return script{t, input, bufio.NewScanner(output)}
}

// next returns the value of the next line that starts with a word in capitals, which
// must be this word. Other lines are the library's.
func (s script) next(word string) string {
	s.t.Helper()
	for s.output.Scan() {
		if first, value, _ := strings.Cut(s.output.Text(), " "); len(first) > 1 && first == strings.ToUpper(first) {
			require.Equal(s.t, word, first, value)
			return value
		}
	}
	s.t.Fatalf("the script ended before it printed %s", word)
	return ""
}

func (s script) answer(text string) { fmt.Fprintln(s.input, text) }

func TestLaunchpadlibLogsInThroughABrowser(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		b := browsertest.Start(t)
		client := s.runScript("oauth_launchpadlib.py", "launchpadlib")

		b.Open(client.next("OPEN"))
		signInWith(b, "alice")
		require.Contains(t, b.Text(".subject"), "System-wide: ")
		b.Follow("#approve")
		require.Equal(t, "alice", client.next("AUTHOR"))

		s.expire("lazr_tokens", time.Second)
		client.answer("")
		b.Open(client.next("OPEN"))
		b.Follow("#approve")
		require.Equal(t, "edited", client.next("TITLE"))

		b.Open(s.URL + "/+tokens")
		b.Follow("[name=revoke]")
		client.answer("")
		b.Open(client.next("OPEN"))
		b.Follow("#approve")
		require.Equal(t, "alice", client.next("NAME"))
	})
}

func TestLaunchpadlibIsRefusedThroughABrowser(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		b := browsertest.Start(t)
		client := s.runScript("oauth_launchpadlib.py", "launchpadlib")
		b.Open(client.next("OPEN"))
		signInWith(b, "alice")
		b.Follow("#refuse")
		require.Contains(t, client.next("DECLINED"), "End-user refused")
		require.Zero(t, s.count("lazr_tokens"))
	})
}

func TestOauthlibCompletesTheFlow(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		alice, client := s.signedIn("alice"), s.runScript("oauth_oauthlib.py", "requests_oauthlib")
		for _, method := range []string{"HMAC-SHA1", "HMAC-SHA256", "PLAINTEXT"} {
			for _, place := range []string{"AUTH_HEADER", "QUERY", "BODY"} {
				approval := decide(alice, client.next("APPROVE"), "approve", "WRITE_PRIVATE").Expect().Status(http.StatusSeeOther)
				client.answer(approval.Header("Location").Raw())
				require.Equal(t, method+" "+place+" alice", client.next("DONE"))
			}
		}
		require.Equal(t, 9, s.count("notes WHERE title = 'edited'"))
	})
}
