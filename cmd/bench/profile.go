package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
)

// profiler is a file that is laid over a program's own, so that no released binary has to serve profiles.
const profiler = `package main

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"runtime/pprof"
	"strings"
)

func init() {
	if len(os.Args) < 2 || os.Args[1] != "serve" {
		return
	}
	listener, err := net.Listen("unix", fmt.Sprintf("%s/%d.sock", os.Getenv("` + socketsVariable + `"), os.Getpid()))
	if err != nil {
		panic(err)
	}
	profile := new(strings.Builder)
	go http.Serve(listener, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/start" {
			profile.Reset()
			pprof.StartCPUProfile(profile)
			return
		}
		pprof.StopCPUProfile()
		fmt.Fprint(w, profile)
	}))
}
`

// socketsVariable names the folder in which each server's profiler listens.
const socketsVariable = "BENCH_PROFILER_SOCKETS"

// clone is the folder of Gantry that this program was built in.
func clone() string {
	_, source, _, _ := runtime.Caller(0)
	return filepath.Join(source, "..", "..", "..")
}

// build compiles the program in a folder, with the profiler if profiles are wanted.
func (o options) build(ctx context.Context, folder, name string) (binary string, err error) {
	binary = filepath.Join(o.scratch, name+".bin")
	args := []string{"build", "-buildvcs=false", "-o", binary}
	if o.profiles != "" {
		source, overlay := filepath.Join(o.scratch, "profiler.go"), filepath.Join(o.scratch, "overlay.json")
		replacements, err := json.Marshal(map[string]map[string]string{"Replace": {filepath.Join(folder, "bench_profiler.go"): source}})
		if err := errors.Join(err, os.WriteFile(source, []byte(profiler), 0o600), os.WriteFile(overlay, replacements, 0o600)); err != nil {
			return "", err
		}
		args = append(args, "-overlay", overlay)
	}
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Dir, cmd.Env = folder, append(os.Environ(), "CGO_ENABLED=0")
	return binary, complete(cmd)
}

// profile runs a load once more, uncounted, and keeps the server's CPU profile.
func (o options) profile(ctx context.Context, name string, l load) error {
	if o.profiles == "" {
		return nil
	}
	if _, err := o.askProfiler(ctx, l.server, "start"); err != nil {
		return err
	}
	if _, err := o.runOnce(ctx, l); err != nil {
		return err
	}
	profile, err := o.askProfiler(ctx, l.server, "stop")
	if err != nil {
		return err
	}
	file := filepath.Join(o.profiles, o.part+"-"+name+".pprof")
	log.Print("Wrote ", file)
	return errors.Join(os.MkdirAll(o.profiles, 0o700), os.WriteFile(file, profile, 0o600))
}

func (o options) askProfiler(ctx context.Context, s *server, order string) ([]byte, error) {
	transport := &http.Transport{DisableKeepAlives: true, DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", fmt.Sprintf("%s/%d.sock", o.scratch, s.process.Process.Pid))
	}}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://localhost/"+order, nil)
	if err != nil {
		return nil, err
	}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	return io.ReadAll(response.Body)
}
