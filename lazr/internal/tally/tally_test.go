package tally

import (
	"context"
	"errors"
	"maps"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// ledger is a book on a table of counts.
type ledger struct {
	*Book
	t      *testing.T
	lock   sync.Mutex
	losses map[string]int64
}

func openLedger(t *testing.T, source string) *ledger {
	db, err := store.Open(t.Context(), source)
	require.NoError(t, err)
	t.Cleanup(func() { db.Close() })
	require.NoError(t, db.Migrate(t.Context()))
	require.NoError(t, db.Write(t.Context(), func(ctx context.Context) error {
		_, err := db.Bun(ctx).ExecContext(ctx, "CREATE TABLE IF NOT EXISTS counts (name TEXT, count BIGINT)")
		return err
	}))
	l := &ledger{t: t, losses: map[string]int64{}}
	l.Book = NewBook(db, func(key string, count int64, _ error) {
		l.lock.Lock()
		defer l.lock.Unlock()
		l.losses[key] += count
	})
	return l
}

// count writes a row, and then does what it is given.
func (l *ledger) count(ctx context.Context, name string, then func(context.Context) error) error {
	return l.Note(ctx, name, func(ctx context.Context, count int64) error {
		if _, err := l.db.Bun(ctx).ExecContext(ctx, "INSERT INTO counts VALUES (?, ?)", name, count); err != nil || then == nil {
			return err
		}
		return then(ctx)
	}, true)
}

func (l *ledger) totals() map[string]int64 {
	var names []string
	var sums []int64
	assert.NoError(l.t, l.db.Bun(l.t.Context()).NewRaw("SELECT name, CAST(sum(count) AS BIGINT) FROM counts GROUP BY name").Scan(l.t.Context(), &names, &sums))
	totals := map[string]int64{}
	for i, name := range names {
		totals[name] = sums[i]
	}
	return totals
}

func TestEveryCountIsWrittenOnceThoughOthersFail(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		l, ctx := openLedger(t, source), t.Context()
		var group sync.WaitGroup
		for range 5 {
			group.Go(func() {
				for range mostCount {
					assert.NoError(t, l.count(ctx, "many", nil))
				}
			})
		}
		require.NoError(t, l.count(ctx, "fails", func(context.Context) error { return errors.New("no") }))
		require.NoError(t, l.count(ctx, "panics", func(context.Context) error { panic("no") }))
		require.NoError(t, l.count(ctx, "outer", func(ctx context.Context) error { return l.count(ctx, "inner", nil) }))
		group.Wait()
		want := map[string]int64{"many": 5 * mostCount, "outer": 1, "inner": 1}
		require.Eventually(t, func() bool { return maps.Equal(want, l.totals()) }, time.Minute, 10*time.Millisecond)

		require.NoError(t, l.count(ctx, "last", nil))
		require.NoError(t, l.db.Close())
		want["last"] = 1
		require.Equal(t, want, openLedger(t, source).totals())
		require.Equal(t, map[string]int64{"fails": 1, "panics": 1}, l.losses)
		require.Error(t, l.count(ctx, "too late", nil))
	})
}

func TestACountInATransactionSharesItsFate(t *testing.T) {
	l := openLedger(t, storetest.SQLite(t))
	for name, outcome := range map[string]error{"kept": nil, "undone": errors.New("no")} {
		require.Equal(t, outcome, l.db.Write(t.Context(), func(ctx context.Context) error {
			require.NoError(t, l.count(ctx, name, nil))
			return outcome
		}))
	}
	l.flush(false)
	require.Equal(t, map[string]int64{"kept": 1}, l.totals())
}

func TestCountsOutlastAnOutage(t *testing.T) {
	cluster := storetest.OwnCluster(t)
	l := openLedger(t, cluster.URL)
	require.NoError(t, cluster.Stop())
	require.NoError(t, l.count(t.Context(), "kept", nil))
	l.flush(false)
	require.NoError(t, cluster.Start())
	reader := openLedger(t, cluster.URL)
	require.Eventually(t, func() bool { return reader.totals()["kept"] == 1 }, time.Minute, 10*time.Millisecond)
}
