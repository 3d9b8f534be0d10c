package store_test

import (
	"bytes"
	"context"
	"database/sql"
	"fmt"
	"net/url"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func TestValuesAreSpelledAlikeWhateverTheSettings(t *testing.T) {
	odd := storetest.OwnCluster(t, "standard_conforming_strings = off", "client_encoding = LATIN1", "DateStyle = 'German'",
		"bytea_output = escape", "extra_float_digits = -3", "TimeZone = 'Asia/Tokyo'")
	for _, source := range []string{
		odd.URL, odd.URL + "&default_query_exec_mode=exec",
		storetest.Postgres(t) + "&Standard_Conforming_Strings=off", storetest.Postgres(t) + "&options=-c%20standard_conforming_strings%3Doff",
	} {
		db, ctx := open(t, source), t.Context()
		require.NoError(t, execute(ctx, db, "SET standard_conforming_strings = off"))
		type values struct {
			Text   string
			Length int
			Data   []byte
			Ratio  float64
			Moment time.Time
		}
		want, got := values{`é\' || '\n\`, 11, []byte{0, '\\', 200}, 0.1234567890123456, time.Date(2020, 1, 2, 3, 4, 5, 0, time.UTC)}, values{}
		require.NoError(t, db.Bun(ctx).NewRaw("SELECT ?0 AS text, length(?0), ?1::bytea AS data, ?2::float8 AS ratio, ?3::timestamptz AS moment",
			want.Text, want.Data, want.Ratio, want.Moment).Scan(ctx, &got))
		got.Moment = got.Moment.UTC()
		require.Equal(t, want, got, source)
	}
}

func TestTimesAreBoundInUTC(t *testing.T) {
	db, ctx := open(t, storetest.Postgres(t)), t.Context()
	moment := time.Date(2020, 1, 2, 3, 0, 0, 0, time.FixedZone("east", 5*3600))
	for _, arg := range []any{moment, &moment, sql.NullTime{Time: moment, Valid: true}} {
		n, err := queryNumber(ctx, db, "SELECT count(*) WHERE ?::timestamp = '2020-01-01 22:00' AND ?::date = '2020-01-01'", arg, arg)
		require.NoError(t, err)
		require.Equal(t, 1, n, "%T", arg)
	}
}

func TestAColumnWidenedByAnotherServerIsServed(t *testing.T) {
	const connections = 8 // more than a transaction has attempts
	bound := func(query string) func(context.Context, *store.DB, int) error {
		return func(ctx context.Context, db *store.DB, value int) error {
			for i := range connections { // likewise
				if _, err := db.Lookup(ctx, fmt.Sprint(query, " -- ", i), []any{value}, new(any)); err != nil {
					return err
				}
			}
			return nil
		}
	}
	viaBun := func(ctx context.Context, db *store.DB, _ int) error {
		return db.Bun(ctx).NewRaw("SELECT n FROM sizes").Scan(ctx, new(int))
	}
	for name, use := range map[string]func(context.Context, *store.DB, int) error{
		"result":   bound("SELECT n FROM sizes WHERE 0 < ?::bigint"),
		"argument": bound("UPDATE sizes SET n = ? WHERE false"),
		"bun":      viaBun,
		"bun's own transaction": func(ctx context.Context, db *store.DB, _ int) error {
			return db.Bun(ctx).RunInTx(ctx, nil, func(ctx context.Context, tx bun.Tx) error {
				return tx.NewRaw("SELECT n FROM sizes").Scan(ctx, new(int))
			})
		},
	} {
		for _, writing := range []bool{false, true} {
			t.Run(fmt.Sprint(name, " ", writing), func(t *testing.T) {
				source := storetest.Postgres(t)
				db, other := open(t, source), open(t, source)
				require.NoError(t, execute(t.Context(), other, "CREATE TABLE sizes AS SELECT 1 AS n"))
				// onEach holds each connection in turn, so that the pool must lend another.
				onEach := func(use func() error) {
					for range connections {
						require.NoError(t, use())
						held, err := db.Bun(t.Context()).(*bun.DB).Conn(t.Context())
						require.NoError(t, err)
						defer held.Close()
					}
				}
				onEach(func() error { return use(t.Context(), db, 1) })
				require.NoError(t, execute(t.Context(), other, "ALTER TABLE sizes ALTER n TYPE bigint"))
				onEach(func() error {
					if writing {
						return db.Write(t.Context(), func(ctx context.Context) error { return use(ctx, db, 1<<40) })
					}
					return use(t.Context(), db, 1<<40)
				})
			})
		}
	}
}

func TestTimeoutsMeanUnavailable(t *testing.T) {
	source, ctx := storetest.Postgres(t), t.Context()
	holder := open(t, source)
	require.NoError(t, holder.Write(ctx, func(held context.Context) error {
		require.NoError(t, execute(held, holder, "LOCK TABLE counters"))
		for _, setting := range []string{"lock_timeout", "statement_timeout"} {
			err := execute(ctx, empty(t, source), "SET LOCAL "+setting+" = 1; UPDATE counters SET n = 1")
			require.True(t, store.IsUnavailable(err), "%s: %v", setting, err)
		}
		return nil
	}))
	err := holder.Write(ctx, func(idle context.Context) error {
		pid := number(idle, t, holder, "SELECT pg_backend_pid()")
		require.NoError(t, execute(idle, holder, "SET LOCAL idle_in_transaction_session_timeout = 1"))
		for number(ctx, t, holder, "SELECT count(*) FROM pg_stat_activity WHERE pid = ?", pid) > 0 {
			time.Sleep(time.Millisecond)
		}
		return execute(idle, holder, "UPDATE counters SET n = 1")
	})
	require.True(t, store.IsUnavailable(err), "%v", err)
}

func TestALockedSQLiteTableMeansUnavailable(t *testing.T) {
	db := open(t, storetest.SQLite(t))
	err := db.Write(t.Context(), func(ctx context.Context) error {
		rows, err := db.Query(ctx, "SELECT * FROM counters")
		require.NoError(t, err)
		defer rows.Close()
		require.NoError(t, rows.Err())
		return execute(ctx, db, "DROP TABLE counters")
	})
	require.True(t, store.IsUnavailable(err), "%v", err)
}

func TestAnExtensionMayBeInstalledOffThePath(t *testing.T) {
	cluster, ctx := storetest.OwnCluster(t), t.Context()
	db := open(t, cluster.URL)
	require.NoError(t, execute(ctx, db, `CREATE SCHEMA "Add ons"; CREATE EXTENSION pg_trgm SCHEMA "Add ons"; CREATE SCHEMA copy`))
	scripts := []string{counters, "CREATE EXTENSION IF NOT EXISTS pg_trgm; CREATE INDEX ON counters USING gin (file gin_trgm_ops)"}
	require.NoError(t, db.Migrate(ctx, migrations(scripts...)))
	later := migrations(append(scripts, "CREATE INDEX ON lazr_files USING gin (name gin_trgm_ops)")...)
	require.NoError(t, db.Migrate(ctx, later))
	require.NoError(t, empty(t, cluster.URL+"&search_path=copy").Restore(ctx, bytes.NewReader(backupOf(t, db)), later))
}

func TestACancelledWriteKeepsItsConnection(t *testing.T) {
	db, backends := open(t, storetest.Postgres(t)), map[int]bool{}
	const writes = 20
	for range writes {
		ctx, cancel := context.WithCancel(t.Context())
		require.ErrorIs(t, db.Write(ctx, func(ctx context.Context) error {
			backends[number(ctx, t, db, "UPDATE counters SET n = n + 1 RETURNING pg_backend_pid()")] = true
			for cancel(); execute(context.WithoutCancel(ctx), db, "SELECT 1") == nil; { // until the cancellation has ended it
				runtime.Gosched()
			}
			return nil
		}), context.Canceled)
	}
	require.Less(t, len(backends), writes*3/4, "the next may begin while one is being undone")
	require.Zero(t, number(t.Context(), t, db, "SELECT n FROM counters"))
}

func TestAMissingSchemaHasARemedy(t *testing.T) {
	source, err := url.Parse(storetest.Postgres(t))
	require.NoError(t, err)
	parameters := source.Query()
	parameters.Set("search_path", "missing")
	source.RawQuery = parameters.Encode()
	db, err := store.Open(t.Context(), source.String())
	require.NoError(t, err)
	defer db.Close()
	require.ErrorContains(t, db.Migrate(t.Context(), migrations(counters)), "make one with CREATE SCHEMA")
}
