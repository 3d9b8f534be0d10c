// Bench measures Gantry beside three references, with wrk on loopback: PocketBase, handlers written by
// hand with Huma and bun, and net/http sending the same bytes from memory. It is a module of its
// own, so that those are no dependencies of Gantry's. Run it with "make bench".
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"maps"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

// options are the flags, and what follows from them.
type options struct {
	gantry, charms, dir string
	rows, manyRows      int
	rounds              int
	duration            time.Duration
	parts, loads        string
	profiles            string
	seedOnly            bool

	scratch string // a folder that lasts for the run
	part    string // the one that is running
}

// smallTable is so few rows that writers often meet.
const smallTable = 200

var parts = map[string]func(options, context.Context) error{
	"notes":            options.compareNotes,
	"sqlite":           func(o options, ctx context.Context) error { return o.onSQLite(ctx, (*catalog).compare) },
	"postgres":         func(o options, ctx context.Context) error { return o.onPostgres(ctx, (*catalog).compare) },
	"sqlite-small":     func(o options, ctx context.Context) error { return o.small().onSQLite(ctx, (*catalog).compare) },
	"postgres-small":   func(o options, ctx context.Context) error { return o.small().onPostgres(ctx, (*catalog).compare) },
	"scale":            options.measureScale,
	"sqlite-crowds":    func(o options, ctx context.Context) error { return o.onSQLite(ctx, (*catalog).measureCrowds) },
	"postgres-crowds":  func(o options, ctx context.Context) error { return o.onPostgres(ctx, (*catalog).measureCrowds) },
	"sqlite-changes":   options.changesOnSQLite,
	"postgres-changes": options.changesOnPostgres,
}

// small is PATCH alone, on a small table of the demo's charms.
func (o options) small() options {
	o.rows, o.charms, o.loads = smallTable, "", "patch"
	return o
}

func main() {
	log.SetFlags(0)
	if role := os.Getenv(roleVariable); role != "" {
		log.Fatal(serveReference(role, os.Args[1], os.Args[2]))
	}
	var o options
	flag.StringVar(&o.gantry, "gantry", "", "the `binary` to measure")
	flag.StringVar(&o.charms, "charms", "", "`folder` of real charms to copy; without it, the demo's")
	flag.StringVar(&o.dir, "dir", "", "`folder` that keeps the data sets for the next run (default: a temporary one)")
	flag.IntVar(&o.rows, "rows", 100_000, "charms in the catalog, and notes in the starter")
	flag.IntVar(&o.manyRows, "many-rows", 1_000_000, "charms in the large catalog")
	flag.IntVar(&o.rounds, "rounds", 5, "runs of each server, in turn")
	flag.DurationVar(&o.duration, "duration", 3*time.Second, "of each run, in whole seconds")
	flag.StringVar(&o.parts, "parts", "notes,sqlite,sqlite-small,postgres,postgres-small,scale", "what to measure, of "+partNames())
	flag.StringVar(&o.loads, "loads", "", "run only these loads of notes, sqlite, postgres and their changes, of "+strings.Join(loadNames, ", "))
	flag.StringVar(&o.profiles, "profiles", "", "build Gantry with a profiler, run each of its loads once more, and write the CPU profiles to this `folder`")
	flag.BoolVar(&o.seedOnly, "seed", false, "only make the parts' data sets, in -dir")
	flag.Parse()
	transport := http.DefaultTransport.(*http.Transport)
	transport.MaxIdleConnsPerHost, transport.DisableCompression = 64, true // enough for a crowd, which asks as wrk does
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := o.run(ctx)
	if stop(); err != nil {
		log.Fatal("bench: ", err)
	}
}

func partNames() string { return strings.Join(slices.Sorted(maps.Keys(parts)), ", ") }

func (o options) check() error {
	for name := range strings.SplitSeq(o.parts, ",") {
		if parts[name] == nil {
			return fmt.Errorf("there is no part %q; use %s", name, partNames())
		}
	}
	for name := range strings.SplitSeq(o.loads, ",") {
		if o.loads != "" && !slices.Contains(loadNames, name) {
			return fmt.Errorf("there is no load %q; use %s", name, strings.Join(loadNames, ", "))
		}
	}
	switch {
	case o.rounds < 1 || o.duration < time.Second || o.duration%time.Second != 0:
		return errors.New("-rounds must be at least 1, and -duration a whole number of seconds")
	case min(o.rows, o.manyRows) < smallTable:
		return fmt.Errorf("-rows and -many-rows must be at least %d", smallTable)
	case o.seedOnly && o.dir == "":
		return errors.New("-seed needs -dir")
	}
	return nil
}

func (o options) run(ctx context.Context) (err error) {
	if err := o.check(); err != nil {
		return err
	}
	if o.scratch, err = os.MkdirTemp("", "gantry-bench-"); err != nil {
		return err
	}
	defer os.RemoveAll(o.scratch)
	o.dir = cmp.Or(o.dir, o.scratch)
	if err := os.MkdirAll(o.dir, 0o700); err != nil {
		return err
	}
	if o.profiles != "" && o.parts != "notes" {
		if o.gantry, err = o.build(ctx, filepath.Join(clone(), "cmd", "gantry"), "gantry"); err != nil {
			return err
		}
	}
	for o.part = range strings.SplitSeq(o.parts, ",") {
		if err := parts[o.part](o, ctx); err != nil {
			return fmt.Errorf("%s: %w", o.part, err)
		}
	}
	return nil
}
