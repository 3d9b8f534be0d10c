package entries

import (
	"context"
	"reflect"

	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// Watcher surrounds every checked write of a row, within its transaction. Each method that is given write calls it once.
type Watcher interface {
	Insert(ctx context.Context, m *model.EntryType, entry reflect.Value, write func() error) error
	Update(ctx context.Context, m *model.EntryType, entry reflect.Value, before query.Snapshot, columns []*query.Column, write func() error) error
	Delete(ctx context.Context, m *model.EntryType, entry reflect.Value, write func() error) error
	// LastRead is given an entry as the transaction is to leave it, unless a checked write follows.
	LastRead(ctx context.Context, m *model.EntryType, entry reflect.Value)
}

// NoteLastRead saves the watcher from reading an entry again. The target may be zero.
func NoteLastRead(ctx context.Context, read Target) {
	if watcher := StoreOf(ctx).Watcher; watcher != nil && read.View != nil {
		watcher.LastRead(ctx, read.View.Type, read.Entry)
	}
}

func (s *Store) insert(ctx context.Context, m *model.EntryType, entry reflect.Value) error {
	if s.Watcher == nil {
		return m.Table.Insert(ctx, s.DB, entry)
	}
	return s.Watcher.Insert(ctx, m, entry, func() error { return m.Table.Insert(ctx, s.DB, entry) })
}

func (s *Store) update(ctx context.Context, m *model.EntryType, entry reflect.Value, before query.Snapshot, columns []*query.Column) error {
	if s.Watcher == nil {
		return m.Table.Update(ctx, s.DB, entry, before, columns)
	}
	return s.Watcher.Update(ctx, m, entry, before, columns, func() error { return m.Table.Update(ctx, s.DB, entry, before, columns) })
}

func (s *Store) delete(ctx context.Context, m *model.EntryType, entry reflect.Value) error {
	if s.Watcher == nil {
		return m.Table.Delete(ctx, s.DB, entry)
	}
	return s.Watcher.Delete(ctx, m, entry, func() error { return m.Table.Delete(ctx, s.DB, entry) })
}

type countingKey struct{}

// Counting marks the context of a write that only counts reads, such as downloads.
func Counting(ctx context.Context) context.Context {
	return context.WithValue(ctx, countingKey{}, true)
}

// IsCounting reports whether [Counting] has marked a context.
func IsCounting(ctx context.Context) bool { return ctx.Value(countingKey{}) != nil }
