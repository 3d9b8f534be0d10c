package store_test

import (
	"context"
	"database/sql"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// occupy starts more work than there are connections, and returns once no more of it begins.
// The work lasts until the test ends.
func occupy(t *testing.T, work func(ctx context.Context, hold func()) error) {
	var group sync.WaitGroup
	var begun atomic.Int64
	t.Cleanup(group.Wait)
	for range 300 {
		group.Go(func() {
			_ = work(t.Context(), func() { begun.Add(1); <-t.Context().Done() }) // it ends by being cancelled
		})
	}
	for seen := int64(0); seen == 0 || seen < begun.Load(); time.Sleep(200 * time.Millisecond) {
		seen = begun.Load()
	}
}

func TestLookupsAndPingsHaveAConnectionWhenQueriesHaveTheRest(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db := open(t, source)
		occupy(t, func(ctx context.Context, hold func()) error {
			rows, err := db.Query(ctx, "SELECT 1")
			if err != nil {
				return err
			}
			defer rows.Close()
			hold()
			return rows.Err()
		})
		require.NoError(t, db.Ping(t.Context()))
		var one int
		_, err := db.Lookup(t.Context(), "SELECT 1", nil, &one)
		require.NoError(t, err)
		require.Equal(t, 1, one)
	})
}

func TestWritersLeaveConnectionsForQueries(t *testing.T) {
	db := open(t, storetest.Postgres(t))
	occupy(t, func(ctx context.Context, hold func()) error {
		return db.Write(ctx, func(context.Context) error { hold(); return nil })
	})
	count, err := db.Count(t.Context(), "SELECT 7")
	require.NoError(t, err)
	require.Equal(t, 7, count)
}

func TestTheLogStaysBoundedUnderConstantReaders(t *testing.T) {
	path := storetest.SQLite(t)
	db := open(t, path)
	require.NoError(t, execute(t.Context(), db, "CREATE TABLE blobs (data BLOB); INSERT INTO blobs VALUES (''), ('')"))
	ctx, stop := context.WithCancel(t.Context())
	var group sync.WaitGroup
	defer group.Wait()
	defer stop()
	group.Go(func() { // each read begins before the last one ends
		var last *sql.Rows
		for ctx.Err() == nil {
			rows, err := db.Query(t.Context(), "SELECT rowid FROM blobs") //nolint:rowserrcheck // none are read
			if !assert.NoError(t, err) {
				break
			}
			if last != nil {
				last.Close()
			}
			last = rows
			time.Sleep(20 * time.Millisecond)
		}
		last.Close()
	})
	var largest int64
	for range 70 {
		require.NoError(t, execute(t.Context(), db, "DELETE FROM blobs WHERE rowid > 2; INSERT INTO blobs VALUES (zeroblob(2 << 20))"))
		log, err := os.Stat(path + "-wal")
		require.NoError(t, err)
		largest = max(largest, log.Size())
	}
	require.Less(t, largest, int64(100<<20), "of 140 MB that were written")
}

func TestPostgresKeepsNoLongStatementThatHoldsItsValues(t *testing.T) {
	db := open(t, storetest.Postgres(t))
	conn, err := db.Bun(t.Context()).(*bun.DB).Conn(t.Context())
	require.NoError(t, err)
	defer conn.Close()
	var longest int
	require.NoError(t, conn.NewRaw("SELECT length(?)", strings.Repeat("x", 1<<20)).Scan(t.Context(), &longest))
	require.NoError(t, conn.NewRaw("SELECT max(length(statement)) FROM pg_prepared_statements").Scan(t.Context(), &longest))
	require.Less(t, longest, 1000)
}
