// Package recall remembers what was made of a query's result, for as long as no commit can have changed it.
package recall

import (
	"context"
	"crypto/sha256"
	"database/sql/driver"
	"encoding/binary"
	"fmt"
	"math"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// Moment is a state of a database. The zero value is an unknown one, at which nothing is remembered.
type Moment struct {
	Era  string // changes with each commit whose effects are not known, such as another process's
	Tick uint64 // counts the other commits
}

// Known reports whether anything can be remembered at the moment.
func (m Moment) Known() bool { return m.Era != "" }

// Reads is what a query depends on. It returns the tick at which any of that last changed. It
// is nil for a query that depends on more than the data, such as on the time.
type Reads func() uint64

// Clock follows a database's commits.
type Clock interface {
	// Now is later than every commit that has been acknowledged. Ask it before running a query, so that a
	// commit that slips in between makes the result look old.
	Now() Moment
	ReadsOf(query string) Reads
}

// ClockOf returns that of a *store.DB, which has no method for it since that would be public. It is nil within a
// transaction, and on PostgreSQL, where asking for the state costs as much as a small query.
var ClockOf func(ctx context.Context, db any) Clock

// Memo holds values up to a total size, and drops those that were used longest ago.
type Memo[K comparable, V any] struct {
	lock sync.Mutex
	kept *simplelru.LRU[K, kept[V]]
	room int
}

type kept[V any] struct {
	value V
	size  int
	at    Moment
	reads Reads
}

// NewMemo takes the room in whatever unit [Memo.Put] is given sizes.
func NewMemo[K comparable, V any](room int) *Memo[K, V] {
	m := &Memo[K, V]{room: room}
	m.kept, _ = simplelru.NewLRU(math.MaxInt, func(_ K, k kept[V]) { m.room += k.size }) // fails only for a size below 1
	return m
}

// Get returns a value if it still holds.
func (m *Memo[K, V]) Get(key K, now Moment) (value V, found bool) {
	m.lock.Lock()
	k, found := m.kept.Get(key)
	m.lock.Unlock()
	if !found || k.at.Era != now.Era || k.reads() > k.at.Tick {
		return value, false
	}
	return k.value, true
}

// Put keeps a value that was made, after some moment, of nothing but a query's result.
func (m *Memo[K, V]) Put(key K, value V, size int, at Moment, reads Reads) {
	if !at.Known() || reads == nil {
		return
	}
	m.lock.Lock()
	defer m.lock.Unlock()
	m.kept.Remove(key)
	m.kept.Add(key, kept[V]{value, size, at, reads})
	for m.room -= size; m.room < 0; {
		m.kept.RemoveOldest()
	}
}

// Key stands for a query and its arguments.
type Key [sha256.Size]byte

// KeyOf fails if an argument cannot be bound, or has SQLite read the time.
func KeyOf(query string, args []any) (key Key, keyed bool) {
	text := appendText(make([]byte, 0, 4096), query)
	for _, arg := range args {
		value, err := driver.DefaultParameterConverter.ConvertValue(arg)
		if err != nil || value == "now" {
			return key, false
		}
		switch value := value.(type) {
		case string:
			text = appendText(append(text, 's'), value)
		case int64:
			text = binary.AppendVarint(append(text, 'i'), value)
		default:
			text = appendText(append(text, 'o'), fmt.Sprintf("%T %#[1]v", value))
		}
	}
	return sha256.Sum256(text), true
}

func appendText(buf []byte, text string) []byte {
	return append(binary.AppendUvarint(buf, uint64(len(text))), text...)
}
