package store_test

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func queryNumber(ctx context.Context, db *store.DB, query string, args ...any) (n int, err error) {
	rows, err := db.Query(ctx, query, args...)
	if err != nil {
		return 0, err
	}
	defer rows.Close()
	if !rows.Next() {
		return 0, rows.Err()
	}
	return n, rows.Scan(&n)
}

func TestBoundValuesCompareWithWhatBunWrote(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db, ctx := open(t, source), t.Context()
		require.NoError(t, db.Migrate(ctx, migrations(counters, "CREATE TABLE events (at {{time}}, done BOOLEAN)")))
		whole := time.Date(2020, 1, 2, 3, 4, 5, 0, time.FixedZone("east", 5*3600))
		moments := []time.Time{whole, whole.Add(120 * time.Millisecond), whole.Add(123456789), whole.Add(time.Second)}
		for i, moment := range moments {
			require.NoError(t, execute(ctx, db, "INSERT INTO events VALUES (?, ?)", moment, i == 0))
		}
		count := func(condition string, arg any) int {
			n, err := queryNumber(ctx, db, "SELECT count(*) FROM events WHERE "+condition, arg)
			require.NoError(t, err)
			return n
		}
		for earlier, moment := range moments {
			for _, arg := range []any{moment, &moment, sql.NullTime{Time: moment, Valid: true}} {
				assert.Equal(t, 1, count("at = ?", arg), "%T %v", arg, moment)
				assert.Equal(t, earlier, count("at < ?", arg), "%T %v", arg, moment)
			}
		}
		assert.Equal(t, 0, count("at > ?", (*time.Time)(nil)))
		assert.Equal(t, 1, count("done = ?", true))
		assert.Equal(t, 3, count("done = ?", false))
	})
}

func TestQuotesAndCommentsHoldNoPlaceholders(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		const query = `SELECT length('it''s?') + ? AS "why?" -- who's counting?
			FROM counters /* isn't it? */ WHERE n = ?`
		n, err := queryNumber(t.Context(), open(t, source), query, 10, 0)
		require.NoError(t, err)
		require.Equal(t, 15, n)
	})
}

func TestLookupReportsAFailureAfterItsRow(t *testing.T) {
	var n int
	_, err := open(t, storetest.Postgres(t)).Lookup(t.Context(), "SELECT 1 / (n - ?) FROM generate_series(1, 2) AS n", []any{2}, &n)
	require.ErrorContains(t, err, "division by zero")
}

func TestQuerySeesItsTransactionAndIsCounted(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db := open(t, source)
		require.NoError(t, db.Write(t.Context(), func(ctx context.Context) error {
			before := db.Statements()
			require.NoError(t, execute(ctx, db, "UPDATE counters SET n = 9"))
			for want, ctx := range map[int]context.Context{9: ctx, 0: t.Context()} {
				n, err := queryNumber(ctx, db, "SELECT n FROM counters")
				require.NoError(t, err)
				require.Equal(t, want, n)
			}
			require.EqualValues(t, 3, db.Statements()-before)
			return nil
		}))
	})
}

func TestMoreQueriesThanTheCacheHolds(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db := open(t, source)
		held, err := db.Query(t.Context(), "SELECT 1 UNION ALL SELECT 2")
		require.NoError(t, err)
		defer held.Close()
		require.True(t, held.Next())
		var group sync.WaitGroup
		for worker := range 4 {
			group.Go(func() {
				for i := range 700 {
					n, err := queryNumber(t.Context(), db, fmt.Sprintf("SELECT %d + ?", i), worker)
					if !assert.NoError(t, err) || !assert.Equal(t, i+worker, n) {
						return
					}
				}
			})
		}
		group.Wait()
		require.True(t, held.Next(), "rows must outlast the eviction of their statement")
		require.NoError(t, held.Err())
	})
}

// BenchmarkLookup compares Query with bun, which prepares nothing.
func BenchmarkLookup(b *testing.B) {
	db, ctx := open(b, storetest.SQLite(b)), b.Context()
	const query = "SELECT a.n FROM counters a JOIN counters b USING (id) LEFT JOIN lazr_files f ON f.id = b.file WHERE a.id = ?"
	b.Run("Query", func(b *testing.B) {
		for b.Loop() {
			if _, err := queryNumber(ctx, db, query, 1); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("bun", func(b *testing.B) {
		for b.Loop() {
			if err := db.Bun(ctx).QueryRowContext(ctx, query, 1).Scan(new(int)); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func TestPostgreSQLKeepsNoStatementWithALongList(t *testing.T) {
	db := open(t, storetest.Postgres(t))
	require.NoError(t, db.Write(t.Context(), func(ctx context.Context) error { // so that all use one connection
		for length, kept := range map[int]int{75: 1, 1000: 0} {
			name := "list_of_" + strconv.Itoa(length)
			found, err := queryNumber(ctx, db, "SELECT count(*) AS "+name+" FROM counters WHERE id IN (0"+strings.Repeat(", ?", length)+")", slices.Repeat([]any{1}, length)...)
			require.NoError(t, err)
			require.Equal(t, 1, found)
			found, err = queryNumber(ctx, db, "SELECT count(*) FROM pg_prepared_statements WHERE statement LIKE ?", "%"+name+"%")
			require.NoError(t, err)
			require.Equal(t, kept, found, name)
		}
		return nil
	}))
}
