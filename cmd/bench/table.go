package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// loadNames are what -loads chooses among.
var loadNames = []string{"entry", "page", "hot-entry", "hot-page", "search", "search-after-write", "download", "hmac", "patch", "mixed", "mixed-create", "create", "logging", "listeners", "idle"}

func (o options) wants(names ...string) bool {
	return o.loads == "" || slices.ContainsFunc(strings.Split(o.loads, ","), func(name string) bool { return slices.Contains(names, name) })
}

// table is a Markdown table, each of whose rows sets one load beside another.
type table struct {
	ours, theirs, ratio string // the headings
	// compare gives a row's last cell.
	compare func(ours, theirs speed) string
	// timed shows the median time in place of the rate.
	timed bool
}

// row is a load of Gantry's, and what it is compared with.
type row struct {
	load, title  string
	ours, theirs load
}

func timesAsFast(ours, theirs speed) string {
	return fmt.Sprintf("%.2f", ours.perSecond/theirs.perSecond)
}

func share(ours, theirs speed) string {
	return fmt.Sprintf("%.0f%%", 100*ours.perSecond/theirs.perSecond)
}

// print measures and prints the rows that are wanted.
func (o options) print(ctx context.Context, t table, rows ...row) error {
	rows = slices.DeleteFunc(rows, func(r row) bool { return !o.wants(r.load) })
	if len(rows) == 0 {
		return nil
	}
	fmt.Printf("\n| Case | %s | p99, ms | CPU, µs | %s | p99, ms | CPU, µs | %s |\n|---|---|---|---|---|---|---|---|\n", t.ours, t.theirs, t.ratio)
	for _, r := range rows {
		speeds, err := o.inTurn(ctx, r.ours, r.theirs)
		if err != nil {
			return fmt.Errorf("%s: %w", r.load, err)
		}
		fmt.Printf("| %s | %s | %s | %s |\n", r.title, t.cells(speeds[0]), t.cells(speeds[1]), t.compare(speeds[0], speeds[1]))
		if err := o.profile(ctx, r.load, r.ours); err != nil {
			return fmt.Errorf("profiling %s: %w", r.load, err)
		}
	}
	return nil
}

func (t table) cells(s speed) string {
	first := withCommas(int64(s.perSecond + 0.5))
	if t.timed {
		first = fmt.Sprintf("%.1f", s.milliseconds)
	}
	return fmt.Sprintf("%s | %.1f | %s", first, s.p99, withCommas(s.processor.Microseconds()))
}

func withCommas[N int | int64](n N) string {
	if n < 1000 {
		return strconv.FormatInt(int64(n), 10)
	}
	return fmt.Sprintf("%s,%03d", withCommas(n/1000), n%1000)
}

func (o options) printHeading(subject string) {
	fmt.Printf("\n%s. Requests a second unless it says otherwise, each figure the median of %d runs of %v. CPU is the server's time for each request, with its database's.\n", subject, o.rounds, o.duration)
}

func printPeakMemory(ours, theirs *server) {
	fmt.Printf("\nPeak memory: %s %s, %s %s.\n", ours.name, ours.peakMemory(), theirs.name, theirs.peakMemory())
}
