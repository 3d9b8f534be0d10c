package store_test

import (
	"cmp"
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"modernc.org/sqlite"

	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// cancels has what the SQL function test_cancel calls, by its argument.
var cancels sync.Map

func init() {
	sqlite.MustRegisterScalarFunction("test_cancel", 1, func(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
		if cancel, found := cancels.LoadAndDelete(args[0]); found {
			cancel.(context.CancelFunc)()
		}
		return int64(1), nil
	})
}

// cancellingUpdate cancels as it begins, then takes so many steps; -1 for ever.
func cancellingUpdate(t *testing.T, cancel context.CancelFunc, steps int) string {
	cancels.Store(t.Name(), cancel)
	return fmt.Sprintf(`UPDATE counters SET n = (WITH RECURSIVE up (i) AS (SELECT test_cancel('%s') UNION ALL SELECT i + 1 FROM up LIMIT %d)
		SELECT count(*) FROM up)`, t.Name(), steps)
}

type groupWrite func(ctx context.Context, cancel context.CancelFunc) error

// inOneGroup has each write wait, in order, while the first runs. Call it in a bubble. A panic becomes an error.
func inOneGroup(t *testing.T, db *store.DB, writes ...groupWrite) []error {
	outcomes, queued := make([]error, len(writes)), make(chan struct{})
	var all sync.WaitGroup
	for i, write := range writes {
		all.Go(func() {
			defer func() {
				if failure := recover(); failure != nil {
					outcomes[i] = fmt.Errorf("panic: %v", failure)
				}
			}()
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			outcomes[i] = db.Write(ctx, func(ctx context.Context) error {
				<-queued
				return write(ctx, cancel)
			})
		})
		synctest.Wait()
	}
	close(queued)
	all.Wait()
	return outcomes
}

func TestWaitingWritesShareACommitThatNobodySeesEarly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		db, effects := open(t, storetest.SQLite(t)), make(chan int, 3)
		add := func(before int) groupWrite {
			return func(ctx context.Context, _ context.CancelFunc) error {
				assert.Equal(t, before, number(ctx, t, db, "SELECT n FROM counters"))
				assert.Zero(t, number(t.Context(), t, db, "SELECT n FROM counters"), "to a reader")
				db.AfterCommit(ctx, func() { effects <- number(t.Context(), t, db, "SELECT n FROM counters") })
				return execute(ctx, db, "UPDATE counters SET n = n + 1")
			}
		}
		require.NoError(t, errors.Join(inOneGroup(t, db, add(0), add(1), add(2))...))
		require.Equal(t, []int{3, 3, 3}, []int{<-effects, <-effects, <-effects})
	})
}

func TestNoWriteIsFailedByItsNeighbour(t *testing.T) {
	type neighbour struct {
		write     func(t *testing.T, ctx context.Context, cancel context.CancelFunc, db *store.DB) error
		says      string
		undoesAll bool // so that the writes before it run again
	}
	running := func(statement string) func(*testing.T, context.Context, context.CancelFunc, *store.DB) error {
		return func(_ *testing.T, ctx context.Context, _ context.CancelFunc, db *store.DB) error {
			return execute(ctx, db, statement)
		}
	}
	for name, bad := range map[string]neighbour{
		"an error":             {write: running("UPDATE counters SET n = NULL"), says: "NOT NULL"},
		"a deferred key":       {write: running("INSERT INTO later VALUES (404)"), says: "FOREIGN KEY"},
		"a rollback of it all": {write: running("INSERT OR ROLLBACK INTO counters SELECT * FROM counters"), says: "UNIQUE", undoesAll: true},
		"a panic": {says: "panic: stop", write: func(*testing.T, context.Context, context.CancelFunc, *store.DB) error {
			panic("stop")
		}},
		"rows left open": {says: "careless", write: func(_ *testing.T, ctx context.Context, _ context.CancelFunc, db *store.DB) error {
			_, err := db.Query(ctx, "UPDATE counters SET n = ? RETURNING n", 500) //nolint:rowserrcheck // that is the fault
			return errors.Join(err, errors.New("careless"))
		}},
		"a cancellation": {says: "canceled", write: func(_ *testing.T, _ context.Context, cancel context.CancelFunc, _ *store.DB) error {
			cancel()
			return nil
		}},
		"a cancelled statement": {says: "canceled", write: func(t *testing.T, ctx context.Context, cancel context.CancelFunc, db *store.DB) error {
			return execute(ctx, db, cancellingUpdate(t, cancel, 20_000))
		}},
		"a deadline of its own": {says: "canceled", undoesAll: true, write: func(t *testing.T, ctx context.Context, _ context.CancelFunc, db *store.DB) error {
			ctx, cancel := context.WithCancel(ctx)
			defer cancel()
			return execute(ctx, db, cancellingUpdate(t, cancel, -1))
		}},
	} {
		for place := range 3 {
			t.Run(fmt.Sprint(name, " in place ", place), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					db, runs := open(t, storetest.SQLite(t)), make([]int, 3)
					require.NoError(t, execute(t.Context(), db, "CREATE TABLE later (id REFERENCES counters (id) DEFERRABLE INITIALLY DEFERRED)"))
					writes := make([]groupWrite, 3)
					for i := range writes {
						writes[i] = func(ctx context.Context, cancel context.CancelFunc) error {
							runs[i]++
							if i != place {
								return execute(ctx, db, "UPDATE counters SET n = n + 1")
							}
							return errors.Join(execute(ctx, db, "UPDATE counters SET n = n + 100"), bad.write(t, ctx, cancel, db))
						}
					}
					for i, err := range inOneGroup(t, db, writes...) {
						if i == place {
							assert.ErrorContains(t, err, bad.says)
							assert.NotErrorIs(t, err, store.ErrInDoubt)
						} else {
							assert.NoError(t, err)
						}
						assert.Equal(t, map[bool]int{false: 1, true: 2}[bad.undoesAll && i < place], runs[i], "runs of write %d", i)
					}
					require.Equal(t, 2, number(t.Context(), t, db, "SELECT n FROM counters"))
				})
			})
		}
	}
}

func TestRefusalThatRestedOnAnUndoneWriteIsReconsidered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		db, refusals := open(t, storetest.SQLite(t)), 0
		claim := func(ctx context.Context, _ context.CancelFunc) error {
			if number(ctx, t, db, "SELECT n FROM counters") > 0 {
				refusals++
				return errors.New("taken")
			}
			return execute(ctx, db, "UPDATE counters SET n = 1")
		}
		isUndone := false
		outcomes := inOneGroup(t, db, func(ctx context.Context, cancel context.CancelFunc) error {
			if isUndone {
				return errors.New("no longer wanted")
			}
			return claim(ctx, cancel)
		}, claim, func(ctx context.Context, _ context.CancelFunc) error {
			isUndone = true
			return execute(ctx, db, "INSERT OR ROLLBACK INTO counters SELECT * FROM counters")
		})
		require.Equal(t, 1, refusals)
		require.NoError(t, outcomes[1])
	})
}

func TestEndlessStatementOfACancelledWriteIsStopped(t *testing.T) {
	db, began := open(t, storetest.SQLite(t)), make(chan struct{})
	var all sync.WaitGroup
	all.Go(func() {
		<-began
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		assert.ErrorIs(t, execute(ctx, db, cancellingUpdate(t, cancel, -1)), context.Canceled)
	})
	begin := sync.OnceFunc(func() { close(began) })
	require.NoError(t, db.Write(t.Context(), func(ctx context.Context) error {
		begin()
		// Long enough, as a rule, for the other to join.
		number(ctx, t, db, "WITH RECURSIVE up (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM up LIMIT 1000) SELECT count(*) FROM up")
		return execute(ctx, db, "UPDATE counters SET n = n + 1")
	}))
	all.Wait()
	require.Equal(t, 1, number(t.Context(), t, db, "SELECT n FROM counters"))
}

func TestSavepointUndoesMoreThanItsMemoryHolds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		db, unwanted := open(t, storetest.SQLite(t)), errors.New("unwanted")
		require.NoError(t, execute(t.Context(), db, `CREATE TABLE wide (n NOT NULL, filler);
			WITH RECURSIVE up (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM up LIMIT 200) INSERT INTO wide SELECT 0, zeroblob(8000) FROM up`))
		touchAll := func(outcome error) groupWrite {
			return func(ctx context.Context, _ context.CancelFunc) error {
				return cmp.Or(execute(ctx, db, "UPDATE wide SET n = n + 1"), outcome)
			}
		}
		require.Equal(t, []error{nil, unwanted, nil}, inOneGroup(t, db, touchAll(nil), touchAll(unwanted), touchAll(nil)))
		require.Equal(t, 400, number(t.Context(), t, db, "SELECT sum(n) FROM wide"))
	})
}
