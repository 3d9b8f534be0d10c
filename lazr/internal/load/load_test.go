package load

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWorkWaitsForMemoryAndIsThenRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		budget := NewBudget(100, "")
		first, second := &Share{Budget: budget}, &Share{Budget: budget}
		taken, err := first.Take(t.Context(), 1000, false)
		require.NoError(t, err)
		require.EqualValues(t, 100, taken, "work that needs more than there is runs alone")

		for holdsLock, wait := range map[bool]time.Duration{false: patience, true: patience / 10} {
			began := time.Now()
			_, err = second.Take(t.Context(), 60, holdsLock)
			require.ErrorIs(t, err, ErrBusy)
			require.Equal(t, wait, time.Since(began))
		}
		left, leave := context.WithCancel(t.Context())
		time.AfterFunc(time.Second, leave)
		_, err = second.Take(left, 1, false)
		require.ErrorIs(t, err, context.Canceled)

		time.AfterFunc(time.Second, first.End)
		_, err = second.Take(t.Context(), 60, false)
		require.NoError(t, err)
		require.True(t, budget.Tight())
		second.Keep(10)
		require.False(t, budget.Tight())
	})
}

func TestRequestsThatEachNeedMoreDoNotWaitForEachOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		budget := NewBudget(100, "")
		var group sync.WaitGroup
		var working atomic.Int64
		for range 10 {
			share := &Share{Budget: budget}
			_, ok := share.TryTake(10)
			require.True(t, ok)
			group.Go(func() {
				defer share.End()
				time.Sleep(time.Millisecond)
				_, err := share.Take(t.Context(), 50, false)
				assert.NoError(t, err)
				assert.LessOrEqual(t, working.Add(1), int64(2), "one within the budget, and one over it")
				time.Sleep(400 * time.Millisecond)
				working.Add(-1)
			})
		}
		time.Sleep(2 * time.Millisecond)
		transaction := &Share{Budget: budget}
		for _, want := range []error{nil, nil, ErrBusy} {
			_, err := transaction.Take(t.Context(), 25, true)
			require.Equal(t, want, err)
		}
		transaction.End()
		group.Wait()
		require.False(t, budget.Tight())
	})
}

func TestSlowStatementsLeaveTurnsForOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		turns, request := NewTurns(2, 1), (&Share{}).Context(t.Context())
		takes := func(d time.Duration) func() error { return func() error { time.Sleep(d); return nil } }
		other := "other"
		for turns.scoreOf(other) == turns.scoreOf("slow") {
			other += "!"
		}
		for range slowScore {
			require.NoError(t, turns.Run(request, "slow", takes(time.Second)))
		}
		go func() { assert.NoError(t, turns.Run(request, "slow", takes(time.Minute))) }()
		synctest.Wait()
		began := time.Now()
		require.NoError(t, turns.Run(request, other, takes(0)))
		require.Zero(t, time.Since(began))
		require.ErrorIs(t, turns.Run(request, "slow", takes(0)), ErrBusy)
		require.NoError(t, turns.Run(t.Context(), "slow", takes(0)), "a command waits for as long as it takes")

		for range mostScore {
			require.NoError(t, turns.Run(request, "slow", takes(0)))
		}
		require.Zero(t, turns.scoreOf("slow").Load(), "it has become quick")
	})
}
