// Bench measures Gantry beside two references, with wrk on loopback: handlers written by hand
// with Huma and bun, and net/http sending the same bytes from memory. It is a module of its
// own, so that Huma is no dependency of Gantry's. Run it with "make bench".
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"net/http"
	"os"
	"os/signal"
	"strings"
	"time"
)

// options are the flags.
type options struct {
	gantry, charms, dir string
	rows, manyRows      int
	rounds              int
	duration            time.Duration
	parts               string
}

func main() {
	log.SetFlags(0)
	if role := os.Getenv(roleVariable); role != "" {
		log.Fatal(serveReference(role, os.Args[1], os.Args[2]))
	}
	var o options
	flag.StringVar(&o.gantry, "gantry", "", "the `binary` to measure")
	flag.StringVar(&o.charms, "charms", "", "`folder` of real charms to copy; without it, the demo's")
	flag.StringVar(&o.dir, "dir", "", "`folder` that keeps the SQLite catalogs for the next run (default: a temporary one)")
	flag.IntVar(&o.rows, "rows", 100_000, "charms in the catalog")
	flag.IntVar(&o.manyRows, "many-rows", 1_000_000, "charms in the large catalog")
	flag.IntVar(&o.rounds, "rounds", 5, "runs of each server, in turn")
	flag.DurationVar(&o.duration, "duration", 3*time.Second, "of each run, in whole seconds")
	flag.StringVar(&o.parts, "parts", "sqlite,scale,postgres", "what to measure")
	flag.Parse()
	http.DefaultTransport.(*http.Transport).MaxIdleConnsPerHost = 64 // enough for a crowd
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := o.run(ctx)
	if stop(); err != nil {
		log.Fatal("bench: ", err)
	}
}

func (o options) run(ctx context.Context) (err error) {
	if o.dir == "" {
		if o.dir, err = os.MkdirTemp("", "gantry-bench-"); err != nil {
			return err
		}
		defer os.RemoveAll(o.dir)
	}
	if err := os.MkdirAll(o.dir, 0o700); err != nil {
		return err
	}
	parts := map[string]func(context.Context) error{
		"sqlite":           func(ctx context.Context) error { return o.onSQLite(ctx, (*catalog).compare) },
		"postgres":         func(ctx context.Context) error { return o.onPostgres(ctx, (*catalog).compare) },
		"sqlite-changes":   o.changesOnSQLite,
		"postgres-changes": o.changesOnPostgres,
		"scale":            o.measureScale,
		"sqlite-crowds":    func(ctx context.Context) error { return o.onSQLite(ctx, (*catalog).measureCrowds) },
		"postgres-crowds":  func(ctx context.Context) error { return o.onPostgres(ctx, (*catalog).measureCrowds) },
	}
	for name := range strings.SplitSeq(o.parts, ",") {
		if parts[name] == nil {
			return fmt.Errorf("there is no part %q; use sqlite, scale, postgres, sqlite-crowds, postgres-crowds, sqlite-changes or postgres-changes", name)
		}
		if err := parts[name](ctx); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}
