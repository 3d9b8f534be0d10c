package main

import (
	"context"
	"fmt"
	"net/http"
	"slices"

	"github.com/gantry-ws/gantry/lazr/store"
)

// checkHuma fails unless Huma gives Gantry's answers, and does its work for a PATCH.
func (c *contest) checkHuma(ctx context.Context) error {
	for _, path := range slices.Concat(sample(c.all.entries, 100), sample(c.all.pages, 3), c.all.pages[len(c.all.pages)-1:]) {
		if err := requireSameJSON(ctx, c.gantry, c.huma, http.MethodGet, path, ""); err != nil {
			return err
		}
	}
	if err := requireSameJSON(ctx, c.huma, c.gantry, http.MethodPatch, c.all.entries[0], `{"summary": "Checked"}`); err != nil {
		return err
	}
	db, err := store.Open(ctx, c.source)
	if err != nil {
		return err
	}
	defer db.Close()
	var work [2]string
	for i, s := range []*server{c.gantry, c.huma} {
		if work[i], err = c.workOfPatch(ctx, db, s); err != nil {
			return err
		}
	}
	if work[0] != work[1] {
		return fmt.Errorf("a PATCH leaves different rows:\nGantry: %s\nHuma:   %s", work[0], work[1])
	}
	return nil
}

// workOfPatch describes what an edit of the first charm leaves in the search index and in the change log.
func (c *contest) workOfPatch(ctx context.Context, db *store.DB, s *server) (string, error) {
	var last int64
	var indexed, logged []string
	edit := patches("summary", c.all.entries)
	if err := s.write(ctx, edit, "Before"); err != nil {
		return "", err
	}
	if err := db.Bun(ctx).NewRaw("SELECT max(micros) FROM lazr_changes").Scan(ctx, &last); err != nil {
		return "", err
	}
	if err := s.write(ctx, edit, "After"); err != nil {
		return "", err
	}
	if err := db.Bun(ctx).NewRaw("SELECT body FROM lazr_search_charms WHERE key1 = 1 AND field = 'summary'").Scan(ctx, &indexed); err != nil {
		return "", err
	}
	err := db.Bun(ctx).NewRaw("SELECT type || ' ' || entry_key || ' ' || kind || ' ' || account_id || ' ' || detail FROM lazr_changes WHERE micros > ?", last).Scan(ctx, &logged)
	if err == nil && (!slices.Equal(indexed, []string{"after"}) || len(logged) == 0) {
		err = fmt.Errorf("a PATCH to %s indexed %q and logged %q", s.name, indexed, logged)
	}
	return fmt.Sprint(indexed, logged), err
}
