package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/testenv"
)

// The most that one request, and that any number of them, may take a server's memory to.
const (
	peakOfOne  = 256 << 20
	peakOfMany = 512 << 20
)

// cappedSite runs the program as it is released, since the race detector multiplies memory, with
// 2 GiB for its data. Its tests must not be parallel: a starved server would refuse work by chance.
func cappedSite(t *testing.T, source string) site {
	prlimit, s := testenv.NeedCommand(t, "prlimit"), siteOn(t, source)
	binary := filepath.Join(s.dir, "gantry")
	build := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-o", binary, ".")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	output, err := build.CombinedOutput()
	require.NoError(t, err, "%s", output)
	s.binary = filepath.Join(s.dir, "capped")
	require.NoError(t, os.WriteFile(s.binary, fmt.Appendf(nil, "#!/bin/sh\nexec '%s' --data=%d '%s' \"$@\"\n", prlimit, 2<<30, binary), 0o755))
	return s
}

var highWaterMark = regexp.MustCompile(`VmHWM:\s+(\d+) kB`)

// requirePeak checks the most memory that the server has had resident, and that it still serves.
func (p *process) requirePeak(t *testing.T, most int64) {
	t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Process.Pid))
	require.NoError(t, err)
	match := highWaterMark.FindSubmatch(status)
	require.NotNil(t, match, "the server has died")
	kilobytes, err := strconv.ParseInt(string(match[1]), 10, 64)
	require.NoError(t, err)
	t.Logf("peak memory: %d MB", kilobytes>>10)
	require.Less(t, kilobytes<<10, most)
	p.GET("/healthz").Expect().Status(200)
}
