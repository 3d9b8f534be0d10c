package lazr

import (
	"context"
	"reflect"

	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// Edit does what PATCH does, for a handler that speaks another protocol. The
// function sets writable fields on a copy of the entry; those that differ go
// through the same rules, constraints and mutators. Read the entry in the same
// [Transact] if the change depends on what it holds.
//
//	err := lazr.Edit(ctx, book, func(draft *Book) { draft.Title = title })
//
// A change to a field that is read-only is refused with 400, and one that the caller may not make with
// 403. Either way nothing is changed.
func Edit[T any](ctx context.Context, entry *T, change func(draft *T)) error {
	return transactOn(ctx, entry, func(ctx context.Context, m *model.EntryType, entry reflect.Value) error {
		return entries.Edit(ctx, m, entry, func(draft reflect.Value) { change(draft.Interface().(*T)) })
	})
}

// Authorize returns a [Forbidden] error unless the caller may call an operation,
// for a handler that speaks another protocol and calls the method itself. The
// target is a pointer to the entry, or a collection's receiver. The operation is
// given by its first name, or "" for the destructor.
func Authorize(ctx context.Context, target any, name string) error {
	return entries.AuthorizeByName(ctx, target, name)
}

// CheckArguments applies the constraints in the tags of an operation's arguments, for a
// handler that builds them itself. An optional one that is zero counts as not sent.
func CheckArguments[In any](ctx context.Context, in In) error {
	return entries.CheckArguments(ctx, reflect.ValueOf(&in).Elem())
}
