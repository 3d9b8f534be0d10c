package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store/storetest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

// TestMain lets the tests run their own binary as the command.
func TestMain(m *testing.M) {
	if os.Getenv("RUN_AS_GANTRY") != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

// site runs commands as real processes, in one folder and on one database.
type site struct {
	t      *testing.T
	dir    string
	env    []string
	binary string
}

func newSite(t *testing.T, env ...string) site {
	binary, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	// The race detector would otherwise wait a second as each process exits.
	return site{t, t.TempDir(), append(append(os.Environ(), "RUN_AS_GANTRY=1", "GANTRY_LOG_LEVEL=warn", "no_proxy=*", "GORACE=atexit_sleep_ms=0"), env...), binary}
}

// siteOn has all that a server needs in its environment, and nothing in its folder.
func siteOn(t *testing.T, source string) site {
	return newSite(t, "GANTRY_DB="+source, "GANTRY_SECRET=a key that the servers of a test share", "GANTRY_RATE_LIMIT=0")
}

func eachSite(t *testing.T, test func(*testing.T, site)) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, source string) { test(t, newSite(t, "GANTRY_DB="+source)) })
}

func (s site) command(args ...string) *exec.Cmd {
	command := exec.Command(s.binary, args...)
	command.Dir, command.Env = s.dir, s.env
	return command
}

// run checks a command's exit code, and that its output has some texts.
func (s site) run(code int, line string, want ...string) string {
	s.t.Helper()
	command := s.command(strings.Fields(line)...)
	command.Stdin = strings.NewReader("a long password\r\n")
	output, _ := command.CombinedOutput()
	if command.ProcessState.ExitCode() != code {
		s.t.Errorf("gantry %s: exit code %d, want %d\n%s", line, command.ProcessState.ExitCode(), code, output)
	}
	for _, text := range want {
		if !bytes.Contains(output, []byte(text)) {
			s.t.Errorf("gantry %s: no %q in\n%s", line, text, output)
		}
	}
	return string(output)
}

func (s site) write(path, content string) {
	path = filepath.Join(s.dir, path)
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		s.t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		s.t.Fatal(err)
	}
}

// process is a running server.
type process struct {
	*exec.Cmd
	*httpexpect.Expect
	url, greeting string
	log           bytes.Buffer // to be read once it has ended
}

// start returns once the server has printed a line that has lastLine.
func (s site) start(lastLine string, flags ...string) *process {
	p := &process{Cmd: s.command(append([]string{"serve", "--listen", "127.0.0.1:0"}, flags...)...)}
	p.Stderr = &p.log
	output, err := p.StdoutPipe()
	require.NoError(s.t, err)
	require.NoError(s.t, p.Start())
	s.t.Cleanup(p.kill)
	for lines := bufio.NewScanner(output); !strings.Contains(p.greeting, lastLine) && lines.Scan(); {
		p.greeting += lines.Text() + "\n"
	}
	if p.url = regexp.MustCompile(`http://127\.0\.0\.1:\d+`).FindString(p.greeting); p.url == "" {
		p.kill()
		s.t.Fatalf("the server printed %q, and logged:\n%s", p.greeting, &p.log)
	}
	p.Expect = httpexpect.WithConfig(httpexpect.Config{BaseURL: p.url, Reporter: httpexpect.NewAssertReporter(s.t)})
	return p
}

func (p *process) kill() {
	_ = p.Process.Kill() // it may have ended
	_ = p.Wait()
}

// as returns a client that sends a token.
func (p *process) as(bearer string) *httpexpect.Expect {
	return p.Builder(func(r *httpexpect.Request) { r.WithHeader("Authorization", bearer) })
}

// serve is start for a server that must have no complaint, and end cleanly on SIGTERM.
func (s site) serve(lastLine string, flags ...string) (*httpexpect.Expect, string) {
	p := s.start(lastLine, flags...)
	s.t.Cleanup(func() {
		_ = p.Process.Signal(syscall.SIGTERM) // Wait tells if it had died
		if err := p.Wait(); err != nil || p.log.Len() > 0 {
			s.t.Errorf("the server ended with %v, and logged:\n%s", err, &p.log)
		}
	})
	return p.Expect, p.greeting
}

func (s site) bearer(name string) string {
	var token struct{ Bearer string }
	if err := json.Unmarshal([]byte(s.run(0, "token create "+name, `"consumer_key"`, `"token"`, `"token_secret"`)), &token); err != nil {
		s.t.Fatal(err)
	}
	return "Bearer " + token.Bearer
}

func TestDemoPrintsWhatWorksAndCanRunAgain(t *testing.T) {
	testenv.NeedCommand(t, "curl")
	eachSite(t, func(t *testing.T, s site) {
		var totals []float64
		for range 2 {
			client, greeting := s.serve("curl", "--demo")
			curl := exec.Command("sh", "-c", regexp.MustCompile(`curl .*`).FindString(greeting))
			curl.Env = s.env
			var batch struct {
				Total float64 `json:"total_size"`
			}
			if output, err := curl.Output(); err != nil || json.Unmarshal(output, &batch) != nil {
				t.Fatalf("the curl line gave %s, %v", output, err)
			}
			totals = append(totals, batch.Total)
			password := regexp.MustCompile(`password (\w+)`).FindStringSubmatch(greeting)[1]
			client.POST("/+login").WithFormField("name", "demo").WithFormField("password", password).
				WithRedirectPolicy(httpexpect.DontFollowRedirects).Expect().Status(http.StatusSeeOther)
			client.GET("/healthz").Expect().Status(http.StatusOK)
		}
		if totals[0] < 12 || totals[0] != totals[1] {
			t.Errorf("the two runs had %v charms", totals)
		}
	})
}

func TestCommandsWorkBesideAWritingServer(t *testing.T) {
	eachSite(t, func(_ *testing.T, s site) {
		var group sync.WaitGroup
		for _, name := range []string{"ops --admin --email ops@example.test --password-stdin", "b", "c"} { // on a database that none has yet made
			group.Go(func() { s.run(0, "user add "+name) })
		}
		group.Wait()
		client, _ := s.serve("Serving")
		bearer := s.bearer("ops")
		for i := range 3 {
			s.write(fmt.Sprintf("noble/c%d/metadata.yaml", i), fmt.Sprintf("name: c%d\n", i))
			group.Go(func() { s.run(0, fmt.Sprintf("import noble/c%d --owner b", i), "1 added") })
			group.Go(func() {
				for j := range 30 {
					client.POST("/1.0/categories/+op/create_category").WithHeader("Authorization", bearer).
						WithJSON(map[string]string{"name": fmt.Sprint(i, j), "description": ""}).Expect().Status(http.StatusCreated)
				}
			})
		}
		group.Wait()
		client.GET("/1.0/~b/charms").Expect().JSON().Object().HasValue("total_size", 3)
		client.GET("/1.0/~ops").WithHeader("Authorization", bearer).Expect().JSON().Object().HasValue("email", "ops@example.test")
		client.POST("/+login").WithFormField("name", "ops").WithFormField("password", "a long password").
			WithRedirectPolicy(httpexpect.DontFollowRedirects).Expect().Status(http.StatusSeeOther)
	})
}

func TestMistakesAreExplained(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.run(0, "wadl 1.0", `base="http://127.0.0.1:8080/1.0/"`, "transitionToStatus")
	s.run(0, "--help", "GANTRY_DATA", "import", "serve")
	if _, err := os.Stat(filepath.Join(s.dir, "data")); err == nil {
		t.Error("printing a description made a data folder")
	}
	s.run(0, "user add ops")
	for line, want := range map[string]string{
		"user add sideload":                   "reserved",
		"user add dev --email nonsense":       "email: Must be an email address.",
		"import . --owner ops --series Noble": "--series must be",
		"import .":                            "--owner",
		"import . --owner nobody":             "gantry user add",
		"import absent --owner ops":           "absent: no such file",
	} {
		s.run(1, line, want)
	}
}

func TestStableVersionsKeepTheirPromises(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	for _, version := range []string{"beta", "1.0"} {
		frozen, err := os.ReadFile(filepath.Join("..", "..", "testdata", "wadl", version+".wadl"))
		if err != nil {
			t.Fatal(err)
		}
		s.write(version+".wadl", string(frozen))
		s.run(0, "check "+version+" "+version+".wadl")
	}
	s.run(1, "check beta 1.0.wadl", "is_featured")
}
