package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"
)

const (
	// busy is the number of connections that keeps a server busy.
	busy = 16
	// mixedEvery is how many requests have one write, in a load of reads and writes.
	mixedEvery = 10
)

// load is some requests for one server.
type load struct {
	*server
	reads       func() []string // asked before each run
	writes      writes
	connections int
	// afterWrites times only the reads, one at a time, each after a write.
	afterWrites bool
}

// writes has a body with %s where each request puts a text of its own.
type writes struct {
	method, body string
	paths        []string
}

func patches(field string, paths []string) writes {
	return writes{http.MethodPatch, `{"` + field + `": "%s"}`, paths}
}

func (s *server) reading(paths ...string) load {
	return load{server: s, reads: func() []string { return paths }, connections: busy}
}

func (s *server) writing(w writes) load { return load{server: s, writes: w, connections: busy} }

func (l load) mixedWith(w writes) load {
	l.writes = w
	return l
}

func (l load) eachAfter(w writes) load {
	l.writes, l.afterWrites = w, true
	return l
}

func (l load) atOnce(connections int) load {
	l.connections = connections
	return l
}

// speed is the outcome of a run, or the medians of several.
type speed struct {
	perSecond         float64
	milliseconds, p99 float64       // of the median request, and at the 99th percentile
	processor         time.Duration // for each request
}

// inTurn runs each load once in every round, so that a machine's moods touch all alike.
func (o options) inTurn(ctx context.Context, loads ...load) ([]speed, error) {
	runs := make([][]speed, len(loads))
	for range o.rounds {
		for i, l := range loads {
			measured, err := o.runOnce(ctx, l)
			for tries := 1; errors.Is(err, errNoAnswer) && tries < 5; tries++ {
				measured, err = o.runOnce(ctx, l)
			}
			if err != nil {
				return nil, err
			}
			runs[i] = append(runs[i], measured)
		}
	}
	var medians []speed
	for _, speeds := range runs {
		var rates, times, tails, costs []float64
		for _, s := range speeds {
			rates, times, tails, costs = append(rates, s.perSecond), append(times, s.milliseconds), append(tails, s.p99), append(costs, float64(s.processor))
		}
		medians = append(medians, speed{median(rates), median(times), median(tails), time.Duration(median(costs))})
	}
	return medians, nil
}

func median(values []float64) float64 {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

func (o options) runOnce(ctx context.Context, l load) (speed, error) {
	if !l.afterWrites {
		return o.wrk(ctx, l)
	}
	var times []float64
	var total time.Duration
	reads, before := l.reads(), l.processorTime()
	for start := time.Now(); len(times) == 0 || time.Since(start) < o.duration; {
		if err := l.write(ctx, l.writes, fmt.Sprint("Edit at ", time.Now().UnixNano())); err != nil {
			return speed{}, err
		}
		began := time.Now()
		if _, err := l.get(ctx, reads[len(times)%len(reads)]); err != nil {
			return speed{}, err
		}
		took := time.Since(began)
		times, total = append(times, took.Seconds()*1000), total+took
	}
	slices.Sort(times)
	count := len(times)
	return speed{float64(count) / total.Seconds(), median(times), times[count*99/100], (l.processorTime() - before) / time.Duration(count)}, nil
}
