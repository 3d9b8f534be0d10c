package main

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

//go:embed wrk.lua
var script []byte

// load is some requests for one server.
type load struct {
	*server
	method      string
	paths       func() []string // asked before each run
	connections int
}

// busy is the number of connections that keeps a server busy.
const busy = 16

func fixed(paths ...string) func() []string { return func() []string { return paths } }

// speed is the outcome of a run, or the medians of several.
type speed struct {
	perSecond    float64
	milliseconds float64 // the median request's
}

// inTurn runs each load once in every round, so that a machine's moods touch all alike.
func (o options) inTurn(ctx context.Context, loads ...load) ([]speed, error) {
	rates, times := make([][]float64, len(loads)), make([][]float64, len(loads))
	for range o.rounds {
		for i, l := range loads {
			measured, err := o.wrk(ctx, l)
			for tries := 1; errors.Is(err, errNoAnswer) && tries < 5; tries++ {
				measured, err = o.wrk(ctx, l)
			}
			if err != nil {
				return nil, err
			}
			rates[i], times[i] = append(rates[i], measured.perSecond), append(times[i], measured.milliseconds)
		}
	}
	medians := make([]speed, len(loads))
	for i := range loads {
		medians[i] = speed{median(rates[i]), median(times[i])}
	}
	return medians, nil
}

func median(values []float64) float64 {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

// errNoAnswer is a run with nothing to measure, as when the disk stalls for all of it.
var errNoAnswer = errors.New("no request was answered")

func (o options) wrk(ctx context.Context, l load) (measured speed, err error) {
	scriptFile, pathsFile := filepath.Join(o.dir, "wrk.lua"), filepath.Join(o.dir, "paths")
	if err := errors.Join(os.WriteFile(scriptFile, script, 0o600), os.WriteFile(pathsFile, []byte(strings.Join(l.paths(), "\n")), 0o600)); err != nil {
		return measured, err
	}
	output, err := exec.CommandContext(ctx, "wrk", "-t1", "-c"+strconv.Itoa(l.connections), fmt.Sprintf("-d%.0fs", o.duration.Seconds()), "--timeout", "30s",
		"-H", "Host: "+publicHost, "-H", "Authorization: Bearer "+l.bearer, "-H", "Content-Type: application/json",
		"-s", scriptFile, l.origin, "--", pathsFile, l.method).CombinedOutput()
	if err != nil {
		return measured, fmt.Errorf("running wrk: %w\n%s", err, output)
	}
	_, result, _ := strings.Cut(string(output), "result ")
	var failures int
	if _, err := fmt.Sscan(result, &measured.perSecond, &measured.milliseconds, &failures); err != nil || failures > 0 {
		return measured, fmt.Errorf("not every %s to %s succeeded:\n%s", l.method, l.name, output)
	}
	if measured.perSecond == 0 {
		return measured, fmt.Errorf("%s to %s: %w", l.method, l.name, errNoAnswer)
	}
	measured.milliseconds /= 1000
	return measured, nil
}
