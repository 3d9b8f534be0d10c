package lazr

import (
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// Edit does what PATCH does, for a handler that speaks another protocol. The
// function sets writable fields on a copy of the entry; those that differ go
// through the same rules, constraints and mutators. Read the entry in the same
// [Transact] if the change depends on what it holds.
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
	for _, op := range slices.Backward(entries.StoreOf(ctx).Operations) {
		if op.Life.Name() == name && op.Target == reflect.TypeOf(target) {
			return entries.Authorize(ctx, op, target)
		}
	}
	return fmt.Errorf("lazr: %T has no operation %q", target, name)
}

// CheckArguments applies the constraints in the tags of an operation's arguments, for a
// handler that builds them itself. An optional one that is zero counts as not sent.
func CheckArguments[In any](ctx context.Context, in In) error {
	operations := entries.StoreOf(ctx).Operations
	at := slices.IndexFunc(operations, func(op *model.Operation) bool { return op.Method.In == reflect.TypeFor[In]() })
	if at < 0 {
		return fmt.Errorf("lazr: no operation takes a %T", in)
	}
	var found entries.Faults
	for _, p := range operations[at].Params {
		if value := reflect.ValueOf(in).FieldByIndex(p.Index); p.Codec != nil && (p.Required || !value.IsZero()) {
			if err := p.Codec.Check(value); err != nil {
				found.Add(p.Life.Name(), err.Error())
			}
		}
	}
	return found.Err()
}
