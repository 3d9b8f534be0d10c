package store_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func TestWritersThatStartTogetherLoseNothing(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		var group sync.WaitGroup
		for range 6 {
			group.Go(func() {
				db := open(t, source)
				for range 10 {
					err := db.Write(t.Context(), func(ctx context.Context) error {
						var n int
						err := db.Bun(ctx).QueryRowContext(ctx, "SELECT n FROM counters").Scan(&n)
						if err == nil {
							_, err = db.Bun(ctx).ExecContext(ctx, "UPDATE counters SET n = ?", n+1)
						}
						return err
					})
					if err != nil {
						t.Error(err)
					}
				}
			})
		}
		group.Wait()
		if total := number(t.Context(), t, open(t, source), "SELECT sum(n) FROM counters"); total != 60 {
			t.Errorf("counted to %d, want 60", total)
		}
	})
}

func TestFailedWriteLeavesNothing(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db, failure, effects := open(t, source), errors.New("failure"), 0
		for _, outcome := range []error{failure, nil} {
			err := db.Write(t.Context(), func(ctx context.Context) error {
				db.AfterCommit(ctx, func() { effects++ })
				return errors.Join(outcome, db.Write(ctx, func(ctx context.Context) error {
					_, err := db.Bun(ctx).ExecContext(ctx, "UPDATE counters SET n = n + 1")
					return err
				}))
			})
			if !errors.Is(err, outcome) {
				t.Errorf("got %v, want %v", err, outcome)
			}
		}
		if n := number(t.Context(), t, db, "SELECT n FROM counters"); n != 1 || effects != 1 {
			t.Errorf("%d writes and %d effects took place, want one of each", n, effects)
		}
	})
}

func TestPanicRollsBackAndFreesTheWriter(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db := open(t, source)
		require.PanicsWithValue(t, "stop", func() {
			_ = db.Write(t.Context(), func(ctx context.Context) error {
				require.NoError(t, execute(ctx, db, "UPDATE counters SET n = 5"))
				panic("stop")
			})
		})
		require.NoError(t, execute(t.Context(), db, "UPDATE counters SET n = n + 1"))
		require.Equal(t, 1, number(t.Context(), t, db, "SELECT n FROM counters"))
	})
}

func TestCancelledWriteRollsBackAndFreesTheWriter(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db := open(t, source)
		ctx, cancel := context.WithCancel(t.Context())
		err := db.Write(ctx, func(ctx context.Context) error {
			defer cancel()
			return execute(ctx, db, "UPDATE counters SET n = 5")
		})
		require.ErrorIs(t, err, context.Canceled)
		require.NoError(t, execute(t.Context(), db, "UPDATE counters SET n = n + 1"))
		require.Equal(t, 1, number(t.Context(), t, db, "SELECT n FROM counters"))
	})
}

func TestEffectsRunOutsideTheTransaction(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db := open(t, source)
		require.False(t, db.Writing(t.Context()))
		err := db.Write(t.Context(), func(ctx context.Context) error {
			require.True(t, db.Writing(ctx))
			db.AfterCommit(ctx, func() {
				require.False(t, db.Writing(ctx))
				require.NoError(t, execute(ctx, db, "UPDATE counters SET n = n * 10"))
			})
			return execute(ctx, db, "UPDATE counters SET n = 4")
		})
		require.NoError(t, err)
		seen := 0
		db.AfterCommit(t.Context(), func() { seen = number(t.Context(), t, db, "SELECT n FROM counters") })
		require.Equal(t, 40, seen)
	})
}

func TestCheckThenInsertGivesItsOwnError(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db, taken := open(t, source), errors.New("taken")
		var group sync.WaitGroup
		outcomes := make([]error, 12)
		for i := range outcomes {
			group.Go(func() {
				outcomes[i] = db.Write(t.Context(), func(ctx context.Context) error {
					exists, err := db.Bun(ctx).NewSelect().Table("counters").Where("id = 7").Exists(ctx)
					if err != nil || exists {
						return errors.Join(err, taken)
					}
					return execute(ctx, db, "INSERT INTO counters (id, n) VALUES (7, 0)")
				})
			})
		}
		group.Wait()
		winners := 0
		for _, err := range outcomes {
			if err == nil {
				winners++
			} else {
				assert.ErrorIs(t, err, taken)
			}
		}
		require.Equal(t, 1, winners)
	})
}

func TestPostgresRunsAWriteAgain(t *testing.T) {
	const locks = `SELECT count(*) FROM pg_locks WHERE pid = pg_backend_pid()
		AND relation = 'lazr_migrations'::regclass AND mode = 'ExclusiveLock'`
	db := open(t, storetest.Postgres(t))
	for name, c := range map[string]struct {
		failures []string // the error code of each attempt, until one succeeds
		alone    []int    // the exclusive locks that each attempt held
		fails    bool
	}{
		"after collisions, at last alone":   {[]string{"40001", "40P01", "40001", "40001"}, []int{0, 0, 0, 0, 1}, false},
		"after a deadlock with an outsider": {[]string{"40001", "40001", "40001", "40001", "40P01"}, []int{0, 0, 0, 0, 1, 1}, false},
		"once after a unique violation":     {[]string{"23505", "23505"}, []int{0, 1}, true},
		"not after any other error":         {[]string{"22012"}, []int{0}, true},
	} {
		t.Run(name, func(t *testing.T) {
			var alone, effects []int
			err := db.Write(t.Context(), func(ctx context.Context) error {
				attempt := len(alone)
				alone = append(alone, number(ctx, t, db, locks))
				db.AfterCommit(ctx, func() { effects = append(effects, attempt) })
				if attempt == len(c.failures) {
					return nil
				}
				return execute(ctx, db, fmt.Sprintf("DO $$BEGIN RAISE SQLSTATE '%s'; END$$", c.failures[attempt]))
			})
			require.Equal(t, c.alone, alone)
			if c.fails {
				require.Error(t, err)
				require.Empty(t, effects)
			} else {
				require.NoError(t, err)
				require.Equal(t, []int{len(c.failures)}, effects)
			}
		})
	}
}

// bun scans one value without reading on, and so can drop the error that follows it.
func TestPostgresRunsAWriteAgainIfItsCollisionWasDropped(t *testing.T) {
	db := open(t, storetest.Postgres(t))
	for _, goesOn := range []bool{true, false} {
		attempts := 0
		require.NoError(t, db.Write(t.Context(), func(ctx context.Context) error {
			if attempts++; attempts == 1 {
				require.Error(t, execute(ctx, db, "DO $$BEGIN RAISE SQLSTATE '40001'; END$$"))
			}
			if goesOn {
				return execute(ctx, db, "SELECT 1")
			}
			return nil
		}))
		require.Equal(t, 2, attempts)
	}
}

func TestPostgresWritesToDifferentRowsOfASmallTableDoNotCollide(t *testing.T) {
	db, ctx, attempts := open(t, storetest.Postgres(t)), t.Context(), 0
	require.NoError(t, execute(ctx, db, "INSERT INTO counters (n) SELECT 0 FROM generate_series(2, 100); ANALYZE counters"))
	edit := func(id int, between func()) error {
		return db.Write(ctx, func(ctx context.Context) error {
			attempts++
			n := number(ctx, t, db, "SELECT n FROM counters WHERE id = ?", id)
			between()
			return execute(ctx, db, "UPDATE counters SET n = ? WHERE id = ?", n+1, id)
		})
	}
	require.NoError(t, edit(1, sync.OnceFunc(func() { require.NoError(t, edit(2, func() {})) })))
	require.Equal(t, 2, attempts)
}

func TestALookupInATransactionThatIsUndoneWritesNothing(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db, unwanted := open(t, source), errors.New("unwanted")
		var late func() error
		require.ErrorIs(t, db.Write(t.Context(), func(ctx context.Context) error {
			late = func() error {
				_, err := db.Lookup(ctx, "UPDATE counters SET n = n + ?", []any{1})
				return err
			}
			return errors.Join(late(), unwanted)
		}), unwanted)
		require.ErrorIs(t, late(), sql.ErrTxDone)
		require.Zero(t, number(t.Context(), t, db, "SELECT n FROM counters"))
	})
}
