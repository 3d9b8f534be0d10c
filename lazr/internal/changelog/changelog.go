// Package changelog records what checked writes do to the entries of logged types, in their own
// transactions, and says what each caller may be told of that.
//
// To consume it, start at [Log.Head], and call [Log.Read] outside any transaction, or
// [Follower.Next] to wait as well. A [Change] has its position, the entries that its path
// goes through, and [Change.Tell]. Positions stay the same across a backup and restore.
package changelog

import (
	"context"
	"crypto/cipher"
	"embed"
	"fmt"
	"reflect"
	"slices"
	"sync/atomic"

	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/store"
)

//go:embed migrations
var migrations embed.FS

// Migrations returns the log's tables.
func Migrations() store.Migrations { return store.Migrations{Name: "lazr-changes", Files: migrations} }

// Log is a service's change log. It is safe for concurrent use.
type Log struct {
	store *entries.Store
	db    *store.DB
	*plan
	seal cipher.Block
	tail tail

	committed chan struct{}
	signalled atomic.Int64 // when this process last did, in microseconds
}

// Open has a store's writes logged from now on.
func Open(ctx context.Context, s *entries.Store) (*Log, error) {
	l := &Log{store: s, db: s.DB, committed: make(chan struct{}, 1)}
	var err error
	if l.plan, err = newPlan(s.API); err != nil {
		return nil, err
	}
	if l.seal, err = loadSeal(ctx, s.DB); err != nil {
		return nil, fmt.Errorf("opening the change log: %w", err)
	}
	if _, err := l.Head(ctx); err != nil { // a backup from PostgreSQL may have changes with none
		return nil, fmt.Errorf("opening the change log: %w", err)
	}
	s.Watcher = watcher{l}
	return l, nil
}

// Of returns a store's log, or nil if none has been opened.
func Of(s *entries.Store) *Log {
	w, _ := s.Watcher.(watcher)
	return w.log
}

// Ref names a stored entry, whatever becomes of its path.
type Ref struct {
	Type string // the type's first name
	Key  string // its primary key, as text
}

// RefOf names an entry of a type that has a table.
func RefOf(m *model.EntryType, entry reflect.Value) Ref {
	return Ref{m.Life.Name(), m.Table.KeyText(entry)}
}

// Types lists the logged types, in the order declared.
func (l *Log) Types() []*model.EntryType {
	return slices.DeleteFunc(slices.Clone(l.store.InOrder), func(m *model.EntryType) bool { return !m.Logged })
}
