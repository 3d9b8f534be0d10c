// Package load shares a server's memory and processors among its costly work, so that no
// number of requests can stop it. Work waits its turn briefly, and is then refused.
package load

import (
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
)

// ErrBusy is the refusal of work whose turn did not come.
var ErrBusy = errors.New("the server is too busy")

const (
	// patience is how long work waits for its turn.
	patience = 5 * time.Second
	// Small is how many bytes of input or of answer are not worth counting.
	Small = 64 << 10
)

// One request of each kind at a time may overdraw a budget, by up to half of it. Requests that hold some and
// need more could otherwise all wait for each other, and a transaction for those that wait for its lock.
const (
	underWay = iota
	locking
	overdraftKinds
)

// Budget is the memory that a server's requests may use together.
type Budget struct {
	// SpoolDir has what is too large to wait in memory. It is "" for the system's temporary folder.
	SpoolDir string

	size       int64
	free       *semaphore.Weighted
	overdrafts [overdraftKinds]*semaphore.Weighted
}

// NewBudget returns a budget of some bytes.
func NewBudget(size int64, spoolDir string) *Budget {
	return &Budget{spoolDir, size, semaphore.NewWeighted(size), [...]*semaphore.Weighted{semaphore.NewWeighted(1), semaphore.NewWeighted(1)}}
}

// Tight reports whether half of the budget is taken, or any work is waiting for it.
func (b *Budget) Tight() bool {
	if !b.free.TryAcquire(b.size / 2) {
		return true
	}
	b.free.Release(b.size / 2)
	return false
}

// Share is what one request has of a budget. A nil one, as outside a request, has no limit.
type Share struct {
	Budget *Budget

	lock      sync.Mutex
	held      int64
	overdrawn [overdraftKinds]int64
	ended     bool
}

type shareKey struct{}

// Context returns one that carries the share.
func (s *Share) Context(ctx context.Context) context.Context {
	return context.WithValue(ctx, shareKey{}, s)
}

// ShareOf returns the share of the context's request, or nil.
func ShareOf(ctx context.Context) *Share {
	s, _ := ctx.Value(shareKey{}).(*Share)
	return s
}

// wanted caps a share at the whole budget: work that needs more runs alone. The share must be locked.
func (s *Share) wanted(bytes int64) int64 {
	if s.ended {
		return 0
	}
	return max(0, min(bytes, s.Budget.size-s.held))
}

// TryTake takes some bytes if they are free at once. It returns how many there are to give back.
func (s *Share) TryTake(bytes int64) (taken int64, ok bool) {
	if s == nil {
		return 0, true
	}
	s.lock.Lock()
	defer s.lock.Unlock()
	if bytes = s.wanted(bytes); bytes > 0 && !s.Budget.free.TryAcquire(bytes) {
		return 0, false
	}
	s.held += bytes
	return bytes, true
}

// Take waits for some bytes. Work that holds a lock, as a transaction does, waits far less.
func (s *Share) Take(ctx context.Context, bytes int64, holdsLock bool) (taken int64, err error) {
	if taken, ok := s.TryTake(bytes); ok {
		return taken, nil
	}
	wait, kind := patience, underWay
	if holdsLock {
		wait, kind = patience/10, locking
	}
	s.lock.Lock()
	defer s.lock.Unlock()
	bytes = s.wanted(bytes)
	mayOverdraw := (s.held > 0 || holdsLock) && s.overdrawn[kind]+bytes <= s.Budget.size/2
	if mayOverdraw && s.overdrawn[kind] > 0 {
		s.overdrawn[kind] += bytes
		return 0, nil
	}
	// It waits for the bytes and for the overdraft, and has whichever comes first.
	waiting, stop := context.WithTimeout(ctx, wait)
	granted := make(chan bool)
	go func() {
		isGranted := mayOverdraw && s.Budget.overdrafts[kind].Acquire(waiting, 1) == nil
		if isGranted {
			stop()
		}
		granted <- isGranted
	}()
	err = s.Budget.free.Acquire(waiting, bytes)
	stop()
	switch isGranted := <-granted; {
	case err == nil:
		if isGranted {
			s.Budget.overdrafts[kind].Release(1)
		}
		s.held += bytes
		return bytes, nil
	case isGranted:
		s.overdrawn[kind] = max(bytes, 1)
		return 0, nil
	}
	return 0, refusal(ctx)
}

func refusal(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	return ErrBusy
}

// Give returns some of what has been taken.
func (s *Share) Give(bytes int64) {
	if s != nil && bytes > 0 {
		s.shrink(func(held int64) int64 { return held - bytes })
	}
}

// Held returns how many bytes the share has.
func (s *Share) Held() int64 {
	if s == nil {
		return 0
	}
	s.lock.Lock()
	defer s.lock.Unlock()
	return s.held
}

// Keep returns all but some bytes.
func (s *Share) Keep(bytes int64) {
	if s != nil {
		s.shrink(func(int64) int64 { return bytes })
	}
}

// End returns everything. Work that outlives its request is not counted.
func (s *Share) End() {
	s.shrink(func(int64) int64 {
		for kind, bytes := range s.overdrawn {
			if s.overdrawn[kind] = 0; bytes > 0 {
				s.Budget.overdrafts[kind].Release(1)
			}
		}
		s.ended = true
		return 0
	})
}

func (s *Share) shrink(to func(held int64) int64) {
	s.lock.Lock()
	defer s.lock.Unlock()
	if kept := max(0, to(s.held)); kept < s.held {
		s.Budget.free.Release(s.held - kept)
		s.held = kept
	}
}

// SpoolDir returns the folder of the context's budget, or "".
func SpoolDir(ctx context.Context) string {
	if s := ShareOf(ctx); s != nil {
		return s.Budget.SpoolDir
	}
	return ""
}
