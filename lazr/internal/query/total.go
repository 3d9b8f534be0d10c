package query

import (
	"context"
	"regexp"
	"slices"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/recall"
	"github.com/gantry-ws/gantry/lazr/store"
)

const (
	// largeTotal is the most rows that [Select.CountUnlessLarge] counts.
	largeTotal = 1000
	// A query that had more is taken to have them still for so long, and so many are remembered for a table.
	staysLarge, mostLarge = time.Minute, 1024
)

// Count returns how many rows the query has.
func (s Select) Count(ctx context.Context, db *store.DB) (int, error) {
	rows := s.counted()
	if s.Unique {
		var count int
		_, err := db.Lookup(ctx, "SELECT count(*)"+rows.Text, rows.Args, &count)
		return count, s.Table.failed(err)
	}
	count, err := db.Count(ctx, "SELECT count(*)"+rows.Text, rows.Args...)
	if count > largeTotal {
		s.Table.noteLarge(rows)
	}
	return count, s.Table.failed(err)
}

// CountUnlessLarge returns -1 for a query that has, or lately had, more than a thousand rows.
func (s Select) CountUnlessLarge(ctx context.Context, db *store.DB) (int, error) {
	rows := s.counted()
	if s.Table.wasLarge(rows) {
		return -1, nil
	}
	count, err := db.Count(ctx, "SELECT count(*) FROM (SELECT 1"+rows.Text+" LIMIT ?) AS lazr_some", append(slices.Clip(rows.Args), largeTotal+1)...)
	if err != nil || count <= largeTotal {
		return count, s.Table.failed(err)
	}
	s.Table.noteLarge(rows)
	return -1, nil
}

func (t *Table) noteLarge(rows Fragment) {
	if key, keyed := recall.KeyOf(rows.Text, rows.Args); keyed {
		t.large.Add(key, time.Now())
	}
}

func (t *Table) wasLarge(rows Fragment) bool {
	key, _ := recall.KeyOf(rows.Text, rows.Args) // nothing is noted under the zero key
	since, found := t.large.Get(key)
	return found && time.Since(since) < staysLarge
}

// readsBestInOrder reports whether a page is found sooner by testing the visibility rule row by row. For a
// rule with alternatives SQLite would look up every match of each, and sort them all, however many they are.
func (s Select) readsBestInOrder(ctx context.Context, db *store.DB, window Window) (bool, error) {
	hasAlternatives := func(rule Fragment) bool { return alternatives.MatchString(rule.Text) }
	if !s.Table.SQLite || s.Unique || s.EvenHidden || window.Size == 0 || len(s.searches) > 0 || len(s.Order) > 0 && s.Order[0].Column == nil ||
		s.Table.large.Len() == 0 || !slices.ContainsFunc(s.Table.visibility(s.Viewer), hasAlternatives) {
		return false, nil
	}
	s.inOrder = false
	count, err := s.CountUnlessLarge(ctx, db)
	return count < 0, err
}

var alternatives = regexp.MustCompile(`\b(OR|or)\b`)

// counted is the query from FROM on, with no order.
func (s Select) counted() Fragment {
	var b builder
	s.Table.from(&b)
	b.where(s.conditions())
	return b.fragment()
}
