package store

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestCrowdNarrowsToTwoWhileWritersCollideAndThenWidens(t *testing.T) {
	c := newCrowd(9)
	pass := func(times int, collided bool) {
		for range times {
			leave, err := c.enter(context.Background())
			require.NoError(t, err)
			leave(collided)
		}
	}
	atOnce := func() int64 { return 9 * placeParts / (placeParts + c.extra.Load()) }
	pass(1, true)
	require.EqualValues(t, 4, atOnce())
	pass(10, true)
	require.EqualValues(t, 2, atOnce())
	pass(60, false)
	require.EqualValues(t, 9, atOnce())
}
