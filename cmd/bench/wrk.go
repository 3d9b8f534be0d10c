package main

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

//go:embed wrk.lua
var script []byte

// errNoAnswer is a run with nothing to measure, as when the disk stalls for all of it.
var errNoAnswer = errors.New("no request was answered")

// wrk runs a load once.
func (o options) wrk(ctx context.Context, l load) (speed, error) {
	var reads []string
	if l.reads != nil {
		reads = l.reads()
	}
	file := func(name string) string { return filepath.Join(o.scratch, name) }
	if err := errors.Join(
		os.WriteFile(file("wrk.lua"), script, 0o600),
		os.WriteFile(file("reads"), []byte(strings.Join(reads, "\n")), 0o600),
		os.WriteFile(file("writes"), []byte(strings.Join(l.writes.paths, "\n")), 0o600),
	); err != nil {
		return speed{}, err
	}
	before := l.processorTime()
	output, err := exec.CommandContext(ctx, "wrk", "-t1", "-c"+strconv.Itoa(l.connections), fmt.Sprintf("-d%.0fs", o.duration.Seconds()), "--timeout", "30s",
		"-H", "Host: "+publicHost, "-H", "Authorization: Bearer "+l.bearer, "-H", "Content-Type: application/json",
		"-s", file("wrk.lua"), l.origin, "--", file("reads"), file("writes"), l.writes.method, l.writes.body, strconv.Itoa(mixedEvery)).CombinedOutput()
	if err != nil {
		return speed{}, fmt.Errorf("running wrk: %w\n%s", err, output)
	}
	used := l.processorTime() - before
	_, result, _ := strings.Cut(string(output), "result ")
	var requests, micros, middle, tail, failures float64
	if _, err := fmt.Sscan(result, &requests, &micros, &middle, &tail, &failures); err != nil || failures > 0 {
		return speed{}, fmt.Errorf("not every request to %s succeeded:\n%s", l.name, output)
	}
	if requests == 0 {
		return speed{}, fmt.Errorf("%s: %w", l.name, errNoAnswer)
	}
	return speed{perSecond: requests / micros * 1e6, milliseconds: middle / 1000, p99: tail / 1000, processor: used / time.Duration(requests)}, nil
}
