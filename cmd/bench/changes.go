package main

import (
	"bufio"
	"context"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

const listenerCount = 1000

func (o options) changesOnSQLite(ctx context.Context) error {
	dir, err := os.MkdirTemp(o.dir, "changes-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	return o.measureChanges(ctx, "SQLite", filepath.Join(dir, "notes.db"), filepath.Join(dir, "catalog.db"))
}

func (o options) changesOnPostgres(ctx context.Context) error {
	var sources []string
	for range 2 {
		cluster, err := storetest.StartCluster()
		if err != nil {
			return err
		}
		defer cluster.Close()
		sources = append(sources, cluster.URL)
	}
	return o.measureChanges(ctx, "PostgreSQL", sources[0], sources[1])
}

// measureChanges takes two empty databases: for a service of small notes, and for the catalog.
func (o options) measureChanges(ctx context.Context, database, ofNotes, ofCatalog string) error {
	if o.seedOnly { // they keep no data set
		return nil
	}
	notes := &catalog{options: o, source: ofNotes}
	bearers, err := notes.fillNotes(ctx)
	if err != nil {
		return err
	}
	fmt.Printf("\nThe change log on %s.\n\n", database)
	if err := notes.measureLogging(ctx); err != nil {
		return err
	}
	if err := notes.measureDelays(ctx, bearers); err != nil {
		return err
	}
	return o.catalogIn(ofCatalog).measureIdling(ctx)
}

func (c *catalog) measureDelays(ctx context.Context, bearers []string) error {
	if !c.wants("listeners") {
		return nil
	}
	fmt.Printf("\n| %d listeners, each with its own account | Median, ms | 99th percentile, ms | Their server's peak memory |\n|---|---|---|---|\n", listenerCount)
	for _, kind := range []struct{ name, path string }{{"Rules agree", "/1.0/logged/1"}, {"A rule for each", "/1.0/guarded/1"}} {
		for _, apart := range []bool{false, true} {
			if err := c.measureListeners(ctx, kind.name, kind.path, bearers, apart); err != nil {
				return err
			}
		}
	}
	return nil
}

// measureLogging compares like types, on rows so small that little else hides the log's cost.
func (c *catalog) measureLogging(ctx context.Context) error {
	if !c.wants("logging") {
		return nil
	}
	s, err := c.serveAs(ctx, notesRole, c.source)
	if err != nil {
		return err
	}
	defer s.stop()
	fmt.Println("| PATCHes a second | Not logged | Logged | The log adds to each |\n|---|---|---|---|")
	for _, connections := range []int{1, busy} {
		var loads []load
		for _, collection := range []string{"plain", "logged"} {
			paths := make([]string, noteCount)
			for i := range paths {
				paths[i] = fmt.Sprintf("/1.0/%s/%d", collection, 1+i)
			}
			loads = append(loads, s.writing(patches("summary", paths)).atOnce(connections))
		}
		speeds, err := c.inTurn(ctx, loads...)
		if err != nil {
			return err
		}
		fmt.Printf("| %d at a time | %.0f | %.0f | %.0f%% |\n", connections, speeds[0].perSecond, speeds[1].perSecond, 100*(speeds[0].perSecond/speeds[1].perSecond-1))
	}
	return nil
}

// measureListeners times each change from the start of its PATCH until each listener has read it.
func (c *catalog) measureListeners(ctx context.Context, name, path string, bearers []string, apart bool) error {
	heard, err := c.serveAs(ctx, notesRole, c.source)
	if err != nil {
		return err
	}
	defer heard.stop()
	written := heard
	if apart {
		if written, err = c.serveAs(ctx, notesRole, c.source); err != nil {
			return err
		}
		defer written.stop()
		name += ", from another server"
	}
	listening, leave := context.WithCancel(ctx)
	defer leave()
	arrivals := make(chan time.Time, len(bearers))
	for _, bearer := range bearers {
		if err := heard.listen(listening, bearer, arrivals); err != nil {
			return err
		}
	}
	var delays []float64
	for round := range 10 * c.rounds {
		time.Sleep(time.Duration(100+round*37%100) * time.Millisecond) // at any moment between two polls
		began := time.Now()
		if err := written.write(ctx, patches("summary", []string{path}), fmt.Sprint(began.UnixNano())); err != nil {
			return err
		}
		for range bearers {
			select {
			case at := <-arrivals:
				delays = append(delays, at.Sub(began).Seconds()*1000)
			case <-time.After(time.Minute):
				return fmt.Errorf("a listener has not heard of change %d", round+1)
			}
		}
	}
	slices.Sort(delays)
	fmt.Printf("| %s | %.0f | %.0f | %s |\n", name, delays[len(delays)/2], delays[len(delays)*99/100], heard.peakMemory())
	return nil
}

// listen opens a stream, and sends the time at which each change comes, until the context ends.
func (s *server) listen(ctx context.Context, bearer string, arrivals chan<- time.Time) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.origin+"/1.0/+changes", nil)
	if err != nil {
		return err
	}
	if request.Header.Set("Accept", "text/event-stream"); bearer != "" {
		request.Header.Set("Authorization", "Bearer "+bearer)
	}
	response, err := http.DefaultClient.Do(request) //nolint:bodyclose // its reader closes it
	if err != nil {
		return err
	}
	if response.StatusCode != http.StatusOK {
		response.Body.Close()
		return fmt.Errorf("a listener was answered with %s", response.Status)
	}
	go func() {
		defer response.Body.Close()
		for lines := bufio.NewScanner(response.Body); lines.Scan(); {
			if strings.HasPrefix(lines.Text(), "data:") {
				arrivals <- time.Now()
			}
		}
	}()
	return nil
}

// measureIdling is of the whole catalog, with all its parts.
func (c *catalog) measureIdling(ctx context.Context) error {
	if !c.wants("idle") {
		return nil
	}
	s, err := c.serve(ctx, "--listeners-per-caller", strconv.Itoa(listenerCount))
	if err != nil {
		return err
	}
	defer s.stop()
	listening, leave := context.WithCancel(ctx)
	defer leave()
	fmt.Println("\n| An idle catalog's listeners | Of one core |\n|---|---|")
	open, span := 0, c.duration*time.Duration(2*c.rounds)
	for _, count := range []int{0, 1, listenerCount} {
		for ; open < count; open++ {
			if err := s.listen(listening, "", nil); err != nil {
				return err
			}
		}
		time.Sleep(time.Second) // for what it has just done
		before := s.processorTime()
		time.Sleep(span)
		fmt.Printf("| %d | %.2f%% |\n", count, 100*(s.processorTime()-before).Seconds()/span.Seconds())
	}
	return nil
}
