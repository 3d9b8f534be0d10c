package query

import (
	"context"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/recall"
	"github.com/gantry-ws/gantry/lazr/store"
)

const (
	// LargeTotal is the most rows that [Select.CountUnlessLarge] counts.
	LargeTotal = 1000
	// A query that had more is taken to have them still for so long, and so many are remembered for a table.
	staysLarge, mostLarge = time.Minute, 1024
)

// Count returns how many rows the query has.
func (s Select) Count(ctx context.Context, db *store.DB) (int, error) {
	all := s.counting("SELECT count(*)", "")
	count, err := db.Count(ctx, all.Text, all.Args...)
	return count, s.Table.failed(err)
}

// CountUnlessLarge returns -1 for a query that has, or lately had, more than [LargeTotal] rows.
func (s Select) CountUnlessLarge(ctx context.Context, db *store.DB) (int, error) {
	some := s.counting("SELECT count(*) FROM (SELECT 1", " LIMIT ?) AS lazr_some")
	some.Args = append(some.Args, LargeTotal+1)
	key, keyed := recall.KeyOf(some.Text, some.Args)
	if since, found := s.Table.large.Get(key); found && time.Since(since) < staysLarge {
		return -1, nil
	}
	count, err := db.Count(ctx, some.Text, some.Args...)
	if err != nil || count <= LargeTotal {
		return count, s.Table.failed(err)
	}
	if keyed && !db.Writing(ctx) {
		s.Table.large.Add(key, time.Now())
	}
	return -1, nil
}

func (s Select) counting(before, after string) Fragment {
	var b builder
	b.write(before)
	s.Table.from(&b)
	b.where(s.conditions())
	b.write(after)
	return b.fragment()
}
