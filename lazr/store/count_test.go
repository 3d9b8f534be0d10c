package store_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// eachQuietDatabase has a cluster of its own, since a commit anywhere in one changes its state.
func eachQuietDatabase(t *testing.T, test func(t *testing.T, source string)) {
	t.Run("sqlite", func(t *testing.T) { test(t, storetest.SQLite(t)) })
	t.Run("postgres", func(t *testing.T) { test(t, storetest.OwnCluster(t, "autovacuum = off").URL) })
}

func counting(t *testing.T, db *store.DB) func(ctx context.Context, query string, args ...any) (count int, ran bool) {
	return func(ctx context.Context, query string, args ...any) (int, bool) {
		before := db.Statements()
		count, err := db.Count(ctx, query, args...)
		require.NoError(t, err)
		return count, db.Statements() > before
	}
}

func TestCountIsRememberedUntilAnyoneCommits(t *testing.T) {
	eachQuietDatabase(t, func(t *testing.T, source string) {
		db, other, ctx := open(t, source), open(t, source), t.Context()
		expect := func(ctx context.Context, least, want int, runs bool) {
			t.Helper()
			count, ran := counting(t, db)(ctx, "SELECT count(*) FROM counters WHERE n >= ?", least)
			require.Equal(t, []any{want, runs}, []any{count, ran})
		}
		const add = "INSERT INTO counters (n) VALUES (0)"
		expect(ctx, 0, 1, true)
		expect(ctx, 0, 1, false)
		expect(ctx, 1, 0, true)
		require.NoError(t, other.Write(ctx, func(inOther context.Context) error {
			require.NoError(t, execute(inOther, other, add))
			count, _ := counting(t, db)(ctx, "SELECT count(*) FROM counters WHERE n >= ?", 0)
			require.Equal(t, 1, count)
			return nil
		}))
		expect(ctx, 0, 2, true)
		require.Error(t, db.Write(ctx, func(ctx context.Context) error {
			require.NoError(t, execute(ctx, db, add))
			expect(ctx, 0, 3, true)
			return context.Canceled
		}))
		count, _ := counting(t, db)(ctx, "SELECT count(*) FROM counters WHERE n >= ?", 0)
		require.Equal(t, 2, count)

		for range 2 {
			_, ran := counting(t, db)(ctx, "SELECT count(*) FROM lazr_files WHERE stored < CURRENT_TIMESTAMP")
			require.True(t, ran)
		}
	})
}

func TestCountSeesAnOlderTransactionCommitLast(t *testing.T) {
	db, ctx := open(t, storetest.OwnCluster(t, "autovacuum = off").URL), t.Context()
	count := func() int {
		count, _ := counting(t, db)(ctx, "SELECT count(*) FROM counters")
		return count
	}
	require.NoError(t, db.Write(ctx, func(older context.Context) error {
		require.NoError(t, execute(older, db, "INSERT INTO counters (n) VALUES (1)"))
		require.NoError(t, execute(ctx, db, "INSERT INTO counters (n) VALUES (2)"))
		require.Equal(t, 2, count())
		return nil
	}))
	require.Equal(t, 3, count())
}
