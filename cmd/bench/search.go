package main

import (
	"context"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/store"
)

// besideCharmworld times one search at a time. A quiet server can remember the total, so each is also timed after an edit.
func (c *contest) besideCharmworld(ctx context.Context) error {
	if !c.wants("search", "search-after-write") {
		return nil
	}
	word, matching, err := c.commonWord(ctx)
	if err != nil {
		return err
	}
	native, charmworld := firstPage+"?ws.op=search&ws.size=20&text="+word, "/api/3/search?limit=20&text=charm:"+word
	if err := c.requireSameResults(ctx, native, charmworld); err != nil {
		return err
	}
	title := fmt.Sprintf("Search for %q, in %.0f%% of the charms, 20 results", word, 100*matching)
	ours, theirs, edit := c.gantry.reading(native).atOnce(1), c.gantry.reading(charmworld).atOnce(1), patches("summary", c.all.entries)
	timesAsLong := func(ours, theirs speed) string { return fmt.Sprintf("%.2f", ours.milliseconds/theirs.milliseconds) }
	return c.print(ctx, table{ours: "Native, ms", theirs: "Charmworld, ms", ratio: "Times as long", compare: timesAsLong, timed: true},
		row{"search", title, ours, theirs},
		row{"search-after-write", "The same, each after a PATCH of a summary", ours.eachAfter(edit), theirs.eachAfter(edit)},
		row{"search-after-write", "The same, with `ws.total=link`", c.gantry.reading(native + "&ws.total=link").atOnce(1).eachAfter(edit), theirs.eachAfter(edit)})
}

// commonWord finds the word whose share of the hot charms, and so of all, is nearest to a third.
func (c *contest) commonWord(ctx context.Context) (word string, matching float64, err error) {
	db, err := store.Open(ctx, c.source)
	if err != nil {
		return "", 0, err
	}
	defer db.Close()
	var charms []int64
	var bodies []string
	if err := db.Bun(ctx).NewRaw("SELECT key1, body FROM lazr_search_charms WHERE key1 <= ? ORDER BY key1, field", hotSet).Scan(ctx, &charms, &bodies); err != nil {
		return "", 0, err
	}
	texts, copies, words := map[int64]string{}, map[string]int{}, map[string]bool{}
	for i, body := range bodies {
		texts[charms[i]] += body + "\n"
	}
	for _, text := range texts {
		copies[text]++
	}
	for text := range copies {
		for _, candidate := range longWords.FindAllString(text, -1) {
			words[candidate] = true
		}
	}
	for _, candidate := range slices.Sorted(maps.Keys(words)) {
		var found float64
		for text, count := range copies {
			if strings.Contains(text, candidate) {
				found += float64(count)
			}
		}
		if found /= float64(len(texts)); math.Abs(found-1.0/3) < math.Abs(matching-1.0/3) {
			word, matching = candidate, found
		}
	}
	return word, matching, nil
}

var longWords = regexp.MustCompile(`[a-z]{6,}`)

func (c *contest) requireSameResults(ctx context.Context, native, charmworld string) error {
	type named struct{ Name string }
	var ours struct{ Entries []named }
	var theirs struct{ Result []struct{ Charm named } }
	if err := c.gantry.getJSON(ctx, native, &ours); err != nil {
		return err
	}
	if err := c.gantry.getJSON(ctx, charmworld, &theirs); err != nil {
		return err
	}
	if len(ours.Entries) != 20 || !slices.EqualFunc(ours.Entries, theirs.Result, func(a named, b struct{ Charm named }) bool { return a == b.Charm }) {
		return fmt.Errorf("%s and %s do not find the same 20 charms:\n%v\n%v", native, charmworld, ours, theirs)
	}
	return nil
}
