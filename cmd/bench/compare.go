package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"

	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// measure is one part of the benchmark, on a catalog in a database.
type measure func(c *catalog, ctx context.Context, database string) error

func (o options) onSQLite(ctx context.Context, run measure) error {
	c, err := o.sqliteCatalog(ctx, o.rows, true)
	if err != nil {
		return err
	}
	return run(c, ctx, "SQLite")
}

func (o options) onPostgres(ctx context.Context, run measure) error {
	cluster, err := storetest.StartCluster("shared_buffers = 1GB", "max_wal_size = 4GB", "maintenance_work_mem = 1GB")
	if err != nil {
		return err
	}
	defer cluster.Close()
	c := &catalog{options: o, source: cluster.URL}
	if err := c.fill(ctx, o.rows, true); err != nil {
		return err
	}
	if err := c.signIn(ctx); err != nil {
		return err
	}
	return run(c, ctx, "PostgreSQL")
}

// contest is the three servers on one catalog.
type contest struct {
	*catalog
	gantry, huma, ceiling *server
	keys
	held keys // those whose answers the ceiling holds
}

func (c *catalog) compare(ctx context.Context, database string) (err error) {
	match := &contest{catalog: c}
	if match.gantry, err = c.serve(ctx); err != nil {
		return err
	}
	defer match.gantry.stop()
	if match.huma, err = c.serveAs(ctx, humaRole, c.source); err != nil {
		return err
	}
	defer match.huma.stop()
	if match.keys, err = match.gantry.walk(ctx); err != nil {
		return err
	}
	if err := match.checkHuma(ctx); err != nil {
		return err
	}
	entryBytes, err := match.startCeiling(ctx)
	if err != nil {
		return err
	}
	defer match.ceiling.stop()
	fmt.Printf("\n%s, %d charms of %.1f kB on average. Requests a second, as the median of %d runs of %v.\n\n", database, len(match.entries), entryBytes/1000, c.rounds, c.duration)
	return match.play(ctx)
}

func (c *contest) checkHuma(ctx context.Context) error {
	for _, path := range slices.Concat(sample(c.entries, 100), sample(c.pages, 3), c.pages[len(c.pages)-1:]) {
		if err := requireSameJSON(ctx, c.gantry, c.huma, http.MethodGet, path, ""); err != nil {
			return err
		}
	}
	return requireSameJSON(ctx, c.huma, c.gantry, http.MethodPatch, c.entries[0], fmt.Sprintf(`{"summary": "Check %d"}`, os.Getpid()))
}

// startCeiling gives it a sample of Gantry's answers, and returns the mean size of an entry.
func (c *contest) startCeiling(ctx context.Context) (entryBytes float64, err error) {
	c.held = keys{sample(c.entries, 5000), sample(c.pages, 100)}
	answers := map[string][]byte{}
	for _, path := range slices.Concat(c.held.entries, c.held.pages) {
		if answers[path], err = c.gantry.get(ctx, path); err != nil {
			return 0, err
		}
	}
	for _, path := range c.held.entries {
		entryBytes += float64(len(answers[path])) / float64(len(c.held.entries))
	}
	file := filepath.Join(c.dir, "answers.json")
	content, err := json.Marshal(answers)
	if err := errors.Join(err, os.WriteFile(file, content, 0o600)); err != nil {
		return 0, err
	}
	c.ceiling, err = c.serveAs(ctx, ceilingRole, file)
	return entryBytes, err
}

func (c *contest) play(ctx context.Context) error {
	fmt.Println("| Case | Gantry | Huma and bun | Ceiling | Times Huma | Of the ceiling |\n|---|---|---|---|---|---|")
	for _, round := range []struct {
		name, method string
		paths, held  []string
	}{
		{"One entry", http.MethodGet, c.entries, c.held.entries},
		{"Batch of 75", http.MethodGet, c.pages, c.held.pages},
		{"PATCH", http.MethodPatch, c.entries, nil},
	} {
		loads := []load{{c.gantry, round.method, fixed(round.paths...), busy}, {c.huma, round.method, fixed(round.paths...), busy}}
		if round.held != nil {
			loads = append(loads, load{c.ceiling, round.method, fixed(round.held...), busy})
		}
		speeds, err := c.inTurn(ctx, loads...)
		if err != nil {
			return err
		}
		ours, ceiling, share := speeds[0].perSecond, "", ""
		if round.held != nil {
			ceiling, share = fmt.Sprintf("%.0f", speeds[2].perSecond), fmt.Sprintf("%.0f%%", 100*ours/speeds[2].perSecond)
		}
		fmt.Printf("| %s | %.0f | %.0f | %s | %.2f | %s |\n", round.name, ours, speeds[1].perSecond, ceiling, ours/speeds[1].perSecond, share)
	}
	// More than can be sent in a run, since a nonce serves once.
	enough := slices.Repeat(c.entries, 1+int(c.duration.Seconds())*30_000/len(c.entries))
	speeds, err := c.inTurn(ctx, load{c.gantry, http.MethodGet, func() []string { return c.signed(ctx, enough) }, busy})
	if err == nil {
		fmt.Printf("| One entry, signed with HMAC-SHA1 | %.0f | | | | |\n\nPeak memory: Gantry %s, Huma %s.\n", speeds[0].perSecond, c.gantry.peakMemory(), c.huma.peakMemory())
	}
	return err
}
