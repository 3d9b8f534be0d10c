package accounts

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/tally"
)

const (
	// usePrecision is how stale a token's last use may be before it is written again.
	usePrecision = 5 * time.Minute
	useGathering = time.Second
)

// uses holds the times at which tokens were used, by key, until they are written together.
type uses struct {
	writing sync.Mutex
	lock    sync.Mutex
	pending map[string]time.Time
}

// noteUse neither writes nor waits.
func (a *Accounts) noteUse(ctx context.Context, t *Token) {
	if t.LastUsed != nil && time.Since(*t.LastUsed) < usePrecision {
		return
	}
	a.uses.lock.Lock()
	defer a.uses.lock.Unlock()
	if a.uses.pending == nil {
		a.uses.pending = map[string]time.Time{}
		if !tally.IsAtOnce(ctx) { // a test's database sees no write at a moment of chance
			time.AfterFunc(useGathering, a.writeUses)
		}
	}
	a.uses.pending[t.Key] = time.Now()
}

// writeUses drops what it cannot write, since each token's next use will be noted again.
func (a *Accounts) writeUses() {
	a.uses.writing.Lock()
	defer a.uses.writing.Unlock()
	a.uses.lock.Lock()
	due := a.uses.pending
	a.uses.pending = nil
	a.uses.lock.Unlock()
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	for keys := range slices.Chunk(slices.Sorted(maps.Keys(due)), 100) {
		err := a.db.Write(ctx, func(ctx context.Context) error {
			for _, key := range keys {
				if err := a.execute(ctx, "UPDATE lazr_tokens SET last_used = ? WHERE key = ?", due[key], key); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			a.log.Debug("recording when tokens were used failed", "error", err)
			return
		}
	}
}
