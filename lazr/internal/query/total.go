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
	all := s.counting("SELECT count(*)", "")
	if s.Unique {
		var count int
		_, err := db.Lookup(ctx, all.Text, all.Args, &count)
		return count, s.Table.failed(err)
	}
	count, err := db.Count(ctx, all.Text, all.Args...)
	if count > largeTotal {
		s.Table.large.Add(keyOf(s.countingSome()), time.Now())
	}
	return count, s.Table.failed(err)
}

// CountUnlessLarge returns -1 for a query that has, or lately had, more than a thousand rows.
func (s Select) CountUnlessLarge(ctx context.Context, db *store.DB) (int, error) {
	some := s.countingSome()
	key := keyOf(some)
	if since, found := s.Table.large.Get(key); found && time.Since(since) < staysLarge {
		return -1, nil
	}
	count, err := db.Count(ctx, some.Text, some.Args...)
	if err != nil || count <= largeTotal {
		return count, s.Table.failed(err)
	}
	s.Table.large.Add(key, time.Now())
	return -1, nil
}

// keyOf may give several queries one key, since to take one for large is never wrong.
func keyOf(statement Fragment) recall.Key {
	key, _ := recall.KeyOf(statement.Text, statement.Args)
	return key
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

func (s Select) countingSome() Fragment {
	some := s.counting("SELECT count(*) FROM (SELECT 1", " LIMIT ?) AS lazr_some")
	some.Args = append(some.Args, largeTotal+1)
	return some
}

func (s Select) counting(before, after string) Fragment {
	var b builder
	b.write(before)
	s.Table.from(&b)
	b.where(s.conditions())
	b.write(after)
	return b.fragment()
}
