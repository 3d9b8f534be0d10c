package lazr

import (
	"context"
	"reflect"

	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// BeforeSaver is an entry with rules beyond its tags, or with columns that follow
// from others. BeforeSave runs in the transaction whenever the entry is inserted
// or has changed, however that came about. It may refuse, or change more; it may
// run more than once for one change.
//
//	func (l *Loan) BeforeSave(context.Context) error {
//		if l.Due.Before(l.Start) {
//			return lazr.Invalid("due", "Must follow the start.")
//		}
//		return nil
//	}
type BeforeSaver interface {
	BeforeSave(ctx context.Context) error
}

// AfterSaver is an entry that keeps other rows in step with its own. AfterSave runs
// in the transaction whenever the entry has been inserted or changed.
type AfterSaver interface {
	AfterSave(ctx context.Context) error
}

// Insert checks an entry's constraints and stores it. A link may be set by its
// pointer or by its foreign key. It checks no rule of permission.
//
//	book := &Book{Title: "Emma", Owner: owner}
//	err := lazr.Insert(ctx, book) // which sets book.ID
//
// It fills the fields that are tagged created, changed or creator, and reads back what the database
// supplies. A value that must be unique and is taken gives a [Conflict] error.
func Insert[T any](ctx context.Context, entry *T) error {
	return transactOn(ctx, entry, entries.Insert)
}

// Update runs a function that changes an entry, checks the constraints of what it
// changed, and stores only that. It checks no rule of permission; [Edit] does.
//
//	err := lazr.Update(ctx, book, func() { book.Loans++ })
//
// The function is given the entry as it was read, so read it in the same transaction if the new value follows
// from the old. The receiver of a write operation needs no call: what changes in it is saved.
func Update[T any](ctx context.Context, entry *T, change func()) error {
	return transactOn(ctx, entry, func(ctx context.Context, m *model.EntryType, entry reflect.Value) error {
		_, err := entries.Update(ctx, m, entry, func() error {
			change()
			return nil
		})
		return err
	})
}

// Delete removes an entry, or returns a [Conflict] error if a foreign key refers to
// it. It checks no rule of permission.
//
// An entry with a field that is tagged bun:",soft_delete" is only marked, and may still be referred to.
func Delete[T any](ctx context.Context, entry *T) error {
	return transactOn(ctx, entry, entries.Delete)
}

// transactOn gives each attempt at a transaction the entry as it first was.
func transactOn[T any](ctx context.Context, entry *T, write func(context.Context, *model.EntryType, reflect.Value) error) error {
	m, value, err := entries.StoredEntry(ctx, entry)
	if err != nil {
		return err
	}
	original := *entry
	return Transact(ctx, func(ctx context.Context) error {
		*entry = original
		return write(ctx, m, value)
	})
}
