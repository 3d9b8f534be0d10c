package store_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/internal/precommit"
	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

const marks = "CREATE TABLE marks (n BIGINT NOT NULL CHECK (n > 0))"

// marking counts, and has a mark inserted with the commit.
func marking(db *store.DB, mark int64) groupWrite {
	return func(ctx context.Context, _ context.CancelFunc) error {
		precommit.Hold(ctx, db, precommit.Statement{Table: "marks", Text: "INSERT INTO marks (n) VALUES (?)", Args: []any{mark}})
		return execute(ctx, db, "UPDATE counters SET n = n + 1")
	}
}

func requireMarked(t *testing.T, db *store.DB, writes, sum int) {
	t.Helper()
	require.Equal(t, writes, number(t.Context(), t, db, "SELECT n FROM counters"))
	require.Equal(t, sum, number(t.Context(), t, db, "SELECT coalesce(sum(n), 0) FROM marks"))
}

func TestAHeldInsertStandsOrFallsWithItsWrite(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db, unwanted := open(t, source), errors.New("unwanted")
		require.NoError(t, execute(t.Context(), db, marks))
		write := func(mark int64, outcome error) error {
			return db.Write(t.Context(), func(ctx context.Context) error { return errors.Join(marking(db, mark)(ctx, nil), outcome) })
		}
		require.NoError(t, write(1, nil))
		require.ErrorIs(t, write(10, unwanted), unwanted)
		refusal := write(-1, nil)
		require.ErrorContains(t, refusal, "onstraint")
		require.NotErrorIs(t, refusal, store.ErrInDoubt)
		require.NoError(t, write(100, nil))
		requireMarked(t, db, 2, 101)
	})
}

func TestLaterWritesOfAGroupSeeHeldInsertsAndLoseNone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		db, unwanted := open(t, storetest.SQLite(t)), errors.New("unwanted")
		require.NoError(t, execute(t.Context(), db, marks))
		seeing := func(sum int, outcome error) groupWrite {
			return func(ctx context.Context, _ context.CancelFunc) error {
				assert.Equal(t, sum, number(ctx, t, db, "SELECT sum(n) FROM marks"))
				return outcome
			}
		}
		require.Equal(t, []error{nil, unwanted, nil, nil, unwanted, nil},
			inOneGroup(t, db, marking(db, 1), seeing(1, unwanted), marking(db, 10), seeing(11, nil), seeing(11, unwanted), marking(db, 100)))
		requireMarked(t, db, 3, 111)

		outcomes := inOneGroup(t, db, marking(db, 1000), marking(db, -1), marking(db, 10_000))
		require.NoError(t, errors.Join(outcomes[0], outcomes[2]))
		require.ErrorContains(t, outcomes[1], "CHECK")
		requireMarked(t, db, 5, 11_111)
	})
}
