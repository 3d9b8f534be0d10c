package entries

import (
	"context"
	"reflect"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// RequireReadableInAll refuses a caller from whom the field is hidden in any entry, since
// an order or a filter would tell them about it.
func RequireReadableInAll(ctx context.Context, f *model.FieldView, use string) error {
	if f.Visible != nil && f.Visible.SQL(viewerOf(ctx)).Text != "" {
		return core.Forbidden("You may not %s by %s, since you may not read it in every entry.", use, f.Name)
	}
	return nil
}

// RequireReadable refuses a caller from whom a field of an entry is hidden.
func RequireReadable(ctx context.Context, f *model.FieldView, t Target) error {
	hidden, err := IsHidden(ctx, f.Field, t.Row)
	if err == nil && hidden {
		return core.Forbidden("Only %s may read %s.", f.Visible.Who, f.Name)
	}
	return err
}

// IsHidden reports whether the caller may not read the field of an entry.
func IsHidden(ctx context.Context, f *model.Field, row query.Row) (bool, error) {
	if f.Visible == nil || f.Guard != 0 {
		return row.Denied&f.Guard != 0, nil
	}
	allowed, err := passesRule(ctx, f.Visible, viewerOf(ctx), row.Entry.Interface())
	return !allowed, err
}

// PointerIn returns what a link points at. A stored link to an entry that the caller may
// not see is nil, and hidden; the target of any other has not been checked.
func PointerIn(ctx context.Context, f *model.Field, entry reflect.Value) (linked reflect.Value, hidden bool, err error) {
	linked, err = f.ValueIn(ctx, entry)
	return linked, err == nil && f.Link != nil && linked.IsNil() && f.Link.IsSet(entry), err
}

// LinkIn returns the entry that a link leads to, which is nil if the link is unset
// or if, as hidden then says, the caller may not see that entry.
func LinkIn(ctx context.Context, f *model.Field, entry reflect.Value) (linked reflect.Value, hidden bool, err error) {
	if linked, hidden, err = PointerIn(ctx, f, entry); err != nil || f.Link != nil || linked.IsNil() {
		return linked, hidden, err
	}
	row, found, err := IfVisible(ctx, f.Target, linked)
	if !found {
		return reflect.Zero(f.GoType), true, err
	}
	return row.Entry, false, err
}

// ListScoped returns the entries of a scoped collection.
func ListScoped(ctx context.Context, f *model.Field, entry reflect.Value) (Listing, error) {
	if f.Hops != nil {
		return listRelated(ctx, f, entry), nil
	}
	result, err := f.Get.Call(ctx, entry.Interface(), nil)
	if err != nil {
		return Listing{}, err
	}
	return ListResult(ctx, f.Target, result)
}
