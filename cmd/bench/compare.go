package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// hotSet is how many charms are read again and again.
const hotSet = 1000

// contest is Gantry and Huma on one catalog.
type contest struct {
	*catalog
	gantry, huma *server
	all, hot     keys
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
	if match.all, err = match.gantry.walk(ctx); err != nil {
		return err
	}
	match.hot = keys{sample(match.all.entries, hotSet), sample(match.all.pages, hotSet/pageSize)}
	if err := match.checkHuma(ctx); err != nil {
		return err
	}
	page, err := match.gantry.get(ctx, firstPage)
	if err != nil {
		return err
	}
	c.printHeading(fmt.Sprintf("%s, %s charms of about %.1f kB", database, withCommas(len(match.all.entries)), float64(len(page))/pageSize/1000))
	// The PATCHes come last, since they change what the others read.
	for _, play := range []func(context.Context) error{match.besideCeiling, match.besideCharmworld, match.besideEntry, match.besideHuma} {
		if err := play(ctx); err != nil {
			return err
		}
	}
	printPeakMemory(match.gantry, match.huma)
	return nil
}

func (c *contest) besideHuma(ctx context.Context) error {
	edits := patches("summary", c.all.entries)
	return c.print(ctx, table{ours: "Gantry", theirs: "Huma", ratio: "Times Huma", compare: timesAsFast},
		row{"entry", "One entry", c.gantry.reading(c.all.entries...), c.huma.reading(c.all.entries...)},
		row{"page", "Batch of 75", c.gantry.reading(c.all.pages...), c.huma.reading(c.all.pages...)},
		row{"patch", "PATCH", c.gantry.writing(edits), c.huma.writing(edits)})
}

// besideCeiling gives the ceiling Gantry's own answers to send.
func (c *contest) besideCeiling(ctx context.Context) (err error) {
	if !c.wants("hot-entry", "hot-page") {
		return nil
	}
	answers := map[string][]byte{}
	for _, path := range slices.Concat(c.hot.entries, c.hot.pages) {
		if answers[path], err = c.gantry.get(ctx, path); err != nil {
			return err
		}
	}
	file := filepath.Join(c.scratch, "answers.json")
	content, err := json.Marshal(answers)
	if err := errors.Join(err, os.WriteFile(file, content, 0o600)); err != nil {
		return err
	}
	ceiling, err := c.serveAs(ctx, ceilingRole, file)
	if err != nil {
		return err
	}
	defer ceiling.stop()
	ceiling.postmaster = ""
	among := fmt.Sprintf(", of %s hot charms", withCommas(len(c.hot.entries)))
	return c.print(ctx, table{ours: "Gantry", theirs: "Ceiling", ratio: "Of the ceiling", compare: share},
		row{"hot-entry", "One entry" + among, c.gantry.reading(c.hot.entries...), ceiling.reading(c.hot.entries...)},
		row{"hot-page", "Batch of 75" + among, c.gantry.reading(c.hot.pages...), ceiling.reading(c.hot.pages...)})
}

// besideEntry has the reads that also write: a download is counted, and a signature's nonce is kept.
func (c *contest) besideEntry(ctx context.Context) error {
	const smallArchive, mostPerSecond = 32 << 10, 30_000
	var entries, archives []string
	var bytes int
	for i := 0; c.wants("download") && i < len(c.hot.entries); i++ {
		path := strings.TrimSuffix(c.hot.entries[i], "/") + "/archive"
		archive, err := c.gantry.get(ctx, path)
		if err != nil {
			return err
		}
		if len(archive) <= smallArchive {
			entries, archives, bytes = append(entries, c.hot.entries[i]), append(archives, path), bytes+len(archive)
		}
	}
	if c.wants("download") && archives == nil {
		return fmt.Errorf("no charm has an archive of at most %d bytes", smallArchive)
	}
	download := fmt.Sprintf("Download of %.1f kB on average, among %s charms", float64(bytes)/float64(len(archives))/1000, withCommas(len(archives)))
	signed := load{server: c.gantry, connections: busy, reads: func() []string {
		paths := make([]string, mostPerSecond*int(c.duration.Seconds())) // a nonce serves once
		for i := range paths {
			paths[i] = c.all.entries[rand.IntN(len(c.all.entries))]
		}
		return c.signed(ctx, paths)
	}}
	return c.print(ctx, table{ours: "Gantry", theirs: "Reading the entry with a bearer token", ratio: "Share", compare: share},
		row{"download", download, c.gantry.reading(archives...), c.gantry.reading(entries...)},
		row{"hmac", "One entry, signed with HMAC-SHA1", signed, c.gantry.reading(c.all.entries...)})
}
