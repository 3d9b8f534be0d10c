package entries

import (
	"context"
	"reflect"
	"slices"
	"strconv"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// Ordering is a sort key that a client asks for.
type Ordering struct {
	*model.Field
	Descending bool
}

// Sorted puts the entries in an order that takes the place of the list's own.
func (l Listing) Sorted(ctx context.Context, keys []Ordering) Listing {
	if l.selection.Table == nil {
		l.held = slices.SortedStableFunc(slices.Values(l.held), func(a, b query.Row) int { return compareRows(keys, a, b) })
		return l
	}
	l.selection.Order = nil
	for _, key := range keys {
		l.selection.Order = append(l.selection.Order, key.inSQL(ctx, l.Of))
	}
	return l
}

func (o Ordering) inSQL(ctx context.Context, m *model.EntryType) query.Order {
	switch {
	case o.Derived != nil:
		return query.Ranked(query.Expr("coalesce(?, 0)", o.Derived(viewerOf(ctx))), o.Descending)
	case o.Kind == describe.Enum: // as its choices are listed
		text, args := "CASE", []any{}
		for position, choice := range o.Codec.Type.Choices {
			token := reflect.ValueOf(choice.Token).Convert(codec.PlainType(o.GoType))
			text, args = text+" WHEN ? THEN "+strconv.Itoa(position), append(args, m.Table.Among(o.Column, token))
		}
		return query.Ranked(query.Expr(text+" ELSE -1 END", args...), o.Descending)
	}
	return query.Order{Column: o.Column, Descending: o.Descending}
}

func (o Ordering) valueIn(row query.Row) reflect.Value {
	value := row.Entry.Elem().FieldByIndex(o.Index)
	if text := codec.Plain(value); o.NoCase && text.IsValid() {
		return reflect.ValueOf(cases.Lower(language.Und).String(text.String()))
	}
	return value
}

func compareRows(keys []Ordering, a, b query.Row) int {
	for _, key := range keys {
		order := key.Compare(key.valueIn(a), key.valueIn(b))
		if key.Descending {
			order = -order
		}
		if order != 0 {
			return order
		}
	}
	return 0
}
