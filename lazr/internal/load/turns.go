package load

import (
	"context"
	"hash/maphash"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"
)

// slowRun is how long a statement takes for that run to count against it.
const slowRun = 20 * time.Millisecond

// A statement's score rises with each slow run and falls with each quick one.
const (
	slowScore = 2
	mostScore = 4
)

// Turns lets slow statements have only some of a pool's connections. It learns which are slow
// from their last few runs.
type Turns struct {
	all, slow *semaphore.Weighted
	seed      maphash.Seed
	scores    [4096]atomic.Int32 // by a hash of the text
}

// NewTurns returns turns for so many statements at once, of which so many may be slow.
func NewTurns(all, slow int) *Turns {
	return &Turns{all: semaphore.NewWeighted(int64(all)), slow: semaphore.NewWeighted(int64(slow)), seed: maphash.MakeSeed()}
}

// Run runs a statement in its turn. Only a request's statement gives up waiting.
func (t *Turns) Run(ctx context.Context, statement string, run func() error) error {
	score := t.scoreOf(statement)
	isSlow, err := t.await(ctx, score)
	if err != nil {
		return err
	}
	defer t.all.Release(1)
	if isSlow {
		defer t.slow.Release(1)
	}
	began := time.Now()
	err = run()
	if was := score.Load(); time.Since(began) > slowRun {
		score.Store(min(was+1, mostScore))
	} else if was > 0 && err == nil {
		score.Store(was - 1)
	}
	return err
}

func (t *Turns) scoreOf(statement string) *atomic.Int32 {
	return &t.scores[maphash.String(t.seed, statement)%uint64(len(t.scores))]
}

// await takes a turn, and first a slow one if the statement is known to be slow by then.
func (t *Turns) await(ctx context.Context, score *atomic.Int32) (isSlow bool, err error) {
	if score.Load() < slowScore && t.all.TryAcquire(1) {
		return false, nil
	}
	waiting := ctx
	if ShareOf(ctx) != nil {
		var cancel func()
		waiting, cancel = context.WithTimeout(ctx, patience)
		defer cancel()
	}
	if score.Load() < slowScore {
		if t.all.Acquire(waiting, 1) != nil {
			return false, refusal(ctx)
		}
		if score.Load() < slowScore {
			return false, nil
		}
		t.all.Release(1)
	}
	if t.slow.Acquire(waiting, 1) != nil {
		return false, refusal(ctx)
	}
	if t.all.Acquire(waiting, 1) != nil {
		t.slow.Release(1)
		return false, refusal(ctx)
	}
	return true, nil
}
