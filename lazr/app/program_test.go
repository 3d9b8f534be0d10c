package app_test

import (
	"bufio"
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// program runs the notepad's commands as real processes, in a folder of their own.
type program struct {
	t   *testing.T
	dir string
	env []string
}

func newProgram(t *testing.T, env ...string) *program {
	// The race detector would otherwise wait a second as each process exits.
	return &program{t, t.TempDir(), append(env, asProgram+"=1", "NOTE_PAD_LOG_LEVEL=warn", "GORACE=atexit_sleep_ms=0")}
}

func eachProgram(t *testing.T, test func(*testing.T, *program)) {
	storetest.Each(t, func(t *testing.T, source string) { test(t, newProgram(t, "NOTE_PAD_DB="+source)) })
}

func (p *program) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(p.t.Context(), os.Args[0], args...)
	cmd.Dir, cmd.Env = p.dir, append(os.Environ(), p.env...)
	return cmd
}

type outcome struct {
	status         int
	stdout, stderr string
}

func (p *program) try(input string, args ...string) outcome {
	var stdout, stderr strings.Builder
	cmd := p.command(args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(input), &stdout, &stderr
	_ = cmd.Run() // the status tells
	return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

// run returns the output of a command that must succeed with no warning.
func (p *program) run(args ...string) string {
	p.t.Helper()
	got := p.try("", args...)
	require.Equal(p.t, outcome{stdout: got.stdout}, got, args)
	return got.stdout
}

// token returns a new Authorization header.
func (p *program) token(args ...string) string {
	p.t.Helper()
	var credentials accounts.Credentials
	require.NoError(p.t, json.Unmarshal([]byte(p.run(append([]string{"token", "create"}, args...)...)), &credentials))
	return "Bearer " + credentials.Bearer
}

// server is a running serve command.
type server struct {
	*httpexpect.Expect
	t      *testing.T
	url    string
	cmd    *exec.Cmd
	stdout *bufio.Scanner
	stderr strings.Builder
}

func (p *program) serve(args ...string) *server {
	p.t.Helper()
	s := &server{t: p.t, cmd: p.command(append([]string{"serve", "--listen", "127.0.0.1:0"}, args...)...)}
	s.cmd.Stderr = &s.stderr
	stdout, err := s.cmd.StdoutPipe()
	require.NoError(p.t, err)
	require.NoError(p.t, s.cmd.Start())
	p.t.Cleanup(func() { _ = s.cmd.Wait() }) // the test's context kills it
	s.stdout = bufio.NewScanner(stdout)
	for !strings.Contains(s.url, "://127.0.0.1:") {
		s.url = "http" + strings.TrimSuffix(s.after(" http"), "/")
	}
	client := &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	s.Expect = httpexpect.WithConfig(httpexpect.Config{BaseURL: s.url, Client: client, Reporter: httpexpect.NewAssertReporter(p.t)})
	return s
}

// after reads the output as far as some text, and returns the rest of that line.
func (s *server) after(text string) string {
	s.t.Helper()
	for s.stdout.Scan() {
		if _, rest, found := strings.Cut(s.stdout.Text(), text); found {
			return rest
		}
	}
	err := s.cmd.Wait()
	s.t.Fatalf("the server ended (%v) without printing %q:\n%s", err, text, &s.stderr)
	return ""
}

// stop ends the server as a supervisor would, and returns its log.
func (s *server) stop() string {
	s.t.Helper()
	require.NoError(s.t, s.cmd.Process.Signal(syscall.SIGTERM))
	require.NoError(s.t, s.cmd.Wait(), &s.stderr)
	return s.stderr.String()
}

func (s *server) jot(token string) *httpexpect.Response {
	return s.POST("/1.0/notes").WithHeader("Authorization", token).WithFormField("ws.op", "jot").WithFormField("text", "A note").Expect()
}

func (s *server) signIn(name, password string) *httpexpect.Response {
	return s.POST("/+login").WithFormField("name", name).WithFormField("password", password).Expect()
}
