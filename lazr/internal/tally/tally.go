// Package tally gathers counts, such as downloads, and writes them together, so that no
// request waits for one.
package tally

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/panics"
	"github.com/gantry-ws/gantry/lazr/store"
)

const (
	gathering = 250 * time.Millisecond
	// One transaction writes at most so many keys, and gives each at most so large a count.
	mostKeys  = 100
	mostCount = 1000
)

// Add writes a count, within a transaction. It may be run again if that is undone.
type Add func(ctx context.Context, count int64) error

type counter struct {
	add   Add
	count int64
}

// counters are written in the order of their keys, so that servers take their locks alike.
type counters map[string]counter

func (c counters) note(key string, add Add, count int64) {
	if known, ok := c[key]; ok {
		add, count = known.add, known.count+count
	}
	c[key] = counter{add, count}
}

// Book holds the counts that are still to be written to a database.
type Book struct {
	db   *store.DB
	lost func(key string, count int64, err error)

	writing sync.Mutex
	lock    sync.Mutex
	pending counters // a write is due if there are any
	closed  bool
}

// NewBook returns one that is written for the last time when the database is closed.
func NewBook(db *store.DB, lost func(key string, count int64, err error)) *Book {
	b := &Book{db: db, lost: lost, pending: counters{}}
	db.OnClose(func() { b.flush(true) })
	return b
}

type (
	atOnceKey struct{}
	nestedKey struct{ book *Book }
)

// AtOnce returns a context whose counts are not gathered.
func AtOnce(ctx context.Context) context.Context { return context.WithValue(ctx, atOnceKey{}, true) }

// IsAtOnce reports whether a context comes from [AtOnce].
func IsAtOnce(ctx context.Context) bool { return ctx.Value(atOnceKey{}) != nil }

// Note counts one for a key. Of those that are gathered for it, the first one's function is used.
// Within a transaction, or unless it may gather, it writes at once.
func (b *Book) Note(ctx context.Context, key string, add Add, mayGather bool) error {
	if nested, ok := ctx.Value(nestedKey{b}).(counters); ok && b.db.Writing(ctx) {
		nested.note(key, add, 1)
		return nil
	}
	if mayGather && !IsAtOnce(ctx) && !b.db.Writing(ctx) && b.gather(key, counter{add, 1}) {
		return nil
	}
	return b.db.Write(ctx, func(ctx context.Context) error { return add(ctx, 1) })
}

func (b *Book) gather(key string, c counter) (accepted bool) {
	b.lock.Lock()
	defer b.lock.Unlock()
	if b.closed {
		return false
	}
	if len(b.pending) == 0 {
		time.AfterFunc(gathering, func() { b.flush(false) })
	}
	b.pending.note(key, c.add, c.count)
	return true
}

func (b *Book) flush(last bool) {
	b.writing.Lock()
	defer b.writing.Unlock()
	b.lock.Lock()
	due := b.pending
	b.pending, b.closed = counters{}, b.closed || last
	b.lock.Unlock()
	for len(due) > 0 {
		for keys := range slices.Chunk(slices.Sorted(maps.Keys(due)), mostKeys) {
			part := counters{}
			for _, key := range keys {
				c := due[key]
				part[key] = counter{c.add, min(c.count, mostCount)}
				if due[key] = (counter{c.add, c.count - mostCount}); c.count <= mostCount {
					delete(due, key)
				}
			}
			b.settle(part)
		}
	}
}

// settle writes some counts. One that fails holds up no other, and is kept if it may yet succeed.
func (b *Book) settle(part counters) {
	err := b.db.Write(context.Background(), func(ctx context.Context) error { return b.write(ctx, part) })
	passing := store.IsUnavailable(err) || store.IsFull(err)
	for key, c := range part {
		switch {
		case err == nil, passing && b.gather(key, c):
		case len(part) > 1 && !passing && !errors.Is(err, store.ErrInDoubt):
			b.settle(counters{key: c})
		default:
			b.lost(key, c.count, err)
		}
	}
}

// write also writes whatever its functions count in their turn.
func (b *Book) write(ctx context.Context, part counters) (err error) {
	defer func() {
		if failure := recover(); failure != nil {
			err = panics.AsError(failure)
		}
	}()
	for len(part) > 0 {
		nested := counters{}
		for _, key := range slices.Sorted(maps.Keys(part)) {
			if err := part[key].add(context.WithValue(ctx, nestedKey{b}, nested), part[key].count); err != nil {
				return err
			}
		}
		part = nested
	}
	return nil
}
