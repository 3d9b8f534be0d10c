package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

// measureCrowds shows what a crowd at costly work leaves for one other client.
func (c *catalog) measureCrowds(ctx context.Context, database string) error {
	s, err := c.serve(ctx)
	if err != nil {
		return err
	}
	defer s.stop()
	found, err := s.walk(ctx)
	if err != nil {
		return err
	}
	download, search := strings.TrimSuffix(found.entries[0], "/")+"/archive", firstPage+"?ws.op=search&text=provide+service"
	fmt.Printf("\n%s under crowds. One client reads entries, and another /healthz.\n\n", database)
	fmt.Println("| Crowd | Its requests a second | The reader's | Slowest /healthz, ms | Largest log, MB |\n|---|---|---|---|---|")
	for _, crowd := range []struct {
		name  string
		paths []string
	}{
		{"None", nil}, {"32 downloaders", repeated(32, download)}, {"16 searchers", repeated(16, search)},
		{"2 of each", []string{download, download, search, search}},
	} {
		var ofCrowd, reader, health tally
		var largestLog int64
		running, stop := context.WithTimeout(ctx, c.duration*time.Duration(c.rounds))
		var group errgroup.Group
		for _, path := range crowd.paths {
			group.Go(func() error { return ofCrowd.ask(running, s, path, func() {}) })
		}
		group.Go(func() error { return reader.ask(running, s, found.entries[1], func() {}) })
		group.Go(func() error {
			return health.ask(running, s, "/healthz", func() {
				if log, err := os.Stat(c.source + "-wal"); err == nil {
					largestLog = max(largestLog, log.Size())
				}
				time.Sleep(50 * time.Millisecond)
			})
		})
		err := group.Wait()
		if stop(); err != nil {
			return err
		}
		seconds := c.duration.Seconds() * float64(c.rounds)
		fmt.Printf("| %s | %.0f | %.0f | %d | %d |\n", crowd.name, float64(ofCrowd.served)/seconds, float64(reader.served)/seconds, health.slowest.Milliseconds(), largestLog/1e6)
	}
	return nil
}

func repeated(count int, path string) []string { return slices.Repeat([]string{path}, count) }

// tally is what some clients have been served.
type tally struct {
	lock    sync.Mutex
	served  int
	slowest time.Duration
}

// ask repeats a request until the context ends. Being told to come back is no failure, and is not counted.
func (t *tally) ask(ctx context.Context, s *server, path string, between func()) error {
	for ; ; between() {
		began := time.Now()
		status, answer, err := s.send(ctx, http.MethodGet, path, "")
		t.lock.Lock()
		if t.slowest = max(t.slowest, time.Since(began)); status == http.StatusOK {
			t.served++
		}
		t.lock.Unlock()
		switch {
		case errors.Is(err, context.DeadlineExceeded):
			return nil
		case err != nil:
			return err
		case status != http.StatusOK && status != http.StatusServiceUnavailable:
			return fmt.Errorf("%s was answered with %d: %s", path, status, answer)
		}
	}
}
