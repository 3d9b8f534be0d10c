package main

import (
	"context"
	"fmt"
	"path/filepath"
)

// filteredPage has a total that no index can give.
const filteredPage = firstPage + "?ws.filter.is_subordinate=false"

// size is what is measured of one size of catalog.
type size struct {
	server  *server
	keys    keys
	startUp float64 // in milliseconds
}

// measureScale compares pages, memory and start-up at two sizes, on SQLite.
func (o options) measureScale(ctx context.Context) error {
	few, err := o.sqliteCatalog(ctx, o.rows, true)
	if err != nil {
		return err
	}
	many, err := o.sqliteCatalog(ctx, o.manyRows, false)
	if err != nil || o.seedOnly {
		return err
	}
	var sizes []size
	var loads []load
	for _, dataSet := range []string{few, many} {
		s, err := o.startOn(ctx, dataSet)
		if err != nil {
			return err
		}
		defer s.server.stop()
		sizes = append(sizes, s)
		for _, path := range []string{firstPage, s.keys.pages[len(s.keys.pages)-1], filteredPage} {
			if _, err := s.server.get(ctx, path); err != nil { // which counts
				return err
			}
			loads = append(loads, s.server.reading(path).atOnce(1))
		}
	}
	speeds, err := o.inTurn(ctx, loads...)
	if err != nil {
		return err
	}
	fmt.Printf("\nSQLite at two sizes. Milliseconds, one request at a time.\n\n| Case | %d charms | %d charms | Ratio |\n|---|---|---|---|\n", o.rows, o.manyRows)
	row := func(name string, few, many float64) {
		fmt.Printf("| %s | %.2f | %.2f | %.2f |\n", name, few, many, many/few)
	}
	for i, name := range []string{"First page, with its total", "Last full page, by its next link", "First page of a filter, with its total"} {
		row(name, speeds[i].milliseconds, speeds[3+i].milliseconds)
	}
	row("Start-up, to the first answer", sizes[0].startUp, sizes[1].startUp)
	fmt.Printf("\nAt %d charms, the last page takes %.2f times as long as the first.\n", o.manyRows, speeds[4].milliseconds/speeds[3].milliseconds)
	for _, s := range sizes {
		if _, err := o.inTurn(ctx, s.server.reading(s.keys.entries...), s.server.reading(s.keys.pages...)); err != nil {
			return err
		}
		fmt.Printf("Peak memory under load at %d charms: %s.\n", len(s.keys.entries), s.server.peakMemory())
	}
	return nil
}

// startOn needs no copy of the data set, since these loads only read.
func (o options) startOn(ctx context.Context, dataSet string) (s size, err error) {
	c := o.catalogIn(filepath.Join(dataSet, sqliteFile))
	if err := c.signIn(ctx); err != nil {
		return s, err
	}
	var times []float64
	for range o.rounds {
		if s.server != nil {
			s.server.stop()
		}
		if s.server, err = c.serve(ctx); err != nil {
			return s, err
		}
		times = append(times, s.server.startUp.Seconds()*1000)
	}
	s.startUp = median(times)
	if s.keys, err = s.server.walk(ctx); err != nil {
		s.server.stop()
	}
	return s, err
}
