package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"
)

// roleVariable makes this binary one of the references.
const roleVariable = "GANTRY_BENCH_ROLE"

// server is a process that is being measured.
type server struct {
	name       string
	origin     string
	bearer     string
	process    *exec.Cmd
	postmaster string        // as in catalog
	startUp    time.Duration // until its first answer
}

// serve runs Gantry with no log of requests and no limit on their rate, like the references.
func (c *catalog) serve(ctx context.Context, flags ...string) (*server, error) {
	return c.start(ctx, "Gantry", c.command(ctx, append([]string{"serve", "--listen", "127.0.0.1:0", "--rate-limit", "0", "--log-level", "warn"}, flags...)...))
}

func (c *catalog) serveAs(ctx context.Context, role, data string) (*server, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	cmd := exec.CommandContext(ctx, self, "127.0.0.1:0", data)
	cmd.Env = append(os.Environ(), roleVariable+"="+role)
	if role != pocketBaseRole { // which keeps its defaults
		cmd.Env = append(cmd.Env, "GOGC="+cmp.Or(os.Getenv("GOGC"), "200")) // as Gantry sets it
	}
	return c.start(ctx, role, cmd)
}

func serveReference(role, address, data string) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	fmt.Printf("Serving at http://%s/\n", listener.Addr())
	if role == pocketBaseRole {
		return servePocketBase(listener, data)
	}
	handler, err := map[string]func(string) (http.Handler, error){humaRole: newHuma, ceilingRole: newCeiling, notesRole: newNotes}[role](data)
	if err != nil {
		return err
	}
	// Huma complains of each request that wrk abandons as it ends.
	return (&http.Server{Handler: handler, ErrorLog: log.New(io.Discard, "", 0)}).Serve(listener)
}

func (c *catalog) start(ctx context.Context, name string, cmd *exec.Cmd) (*server, error) {
	cmd.Stderr = os.Stderr
	output, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	began := time.Now()
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	line, _ := bufio.NewReader(output).ReadString('\n') // with no address, the request fails
	s := &server{name: name, origin: strings.TrimSuffix(strings.TrimPrefix(line, "Serving at "), "/\n"), bearer: c.credentials.Bearer, process: cmd, postmaster: c.postmaster}
	if _, _, err := s.send(ctx, http.MethodGet, "/healthz", ""); err != nil {
		s.stop()
		return nil, fmt.Errorf("%s did not start: %w", name, err)
	}
	s.startUp = time.Since(began)
	return s, nil
}

func (s *server) stop() {
	_ = s.process.Process.Signal(syscall.SIGTERM) // it may have ended already
	_ = s.process.Wait()
}

// publicHost is in every request, so that all the servers give the same links.
const publicHost = "catalog.example"

func (s *server) send(ctx context.Context, method, path, body string) (status int, answer []byte, err error) {
	request, err := http.NewRequestWithContext(ctx, method, s.origin+path, strings.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	request.Host, request.Header = publicHost, http.Header{"Authorization": {"Bearer " + s.bearer}, "Content-Type": {"application/json"}}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	answer, err = io.ReadAll(response.Body)
	return response.StatusCode, answer, err
}

func (s *server) get(ctx context.Context, path string) ([]byte, error) {
	status, answer, err := s.send(ctx, http.MethodGet, path, "")
	if err == nil && status != http.StatusOK {
		err = fmt.Errorf("%s answered %s with %d: %s", s.name, path, status, answer)
	}
	return answer, err
}

func (s *server) getJSON(ctx context.Context, path string, into any) error {
	answer, err := s.get(ctx, path)
	if err != nil {
		return err
	}
	return json.Unmarshal(answer, into)
}

// write sends one of some writes, to the first of their paths.
func (s *server) write(ctx context.Context, w writes, text string) error {
	status, answer, err := s.send(ctx, w.method, w.paths[0], fmt.Sprintf(w.body, text))
	if err == nil && status >= http.StatusMultipleChoices {
		err = fmt.Errorf("%s answered %s %s with %d: %s", s.name, w.method, w.paths[0], status, answer)
	}
	return err
}
