package lazr

import (
	"cmp"
	"context"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// ordering is a sort key that a client asks for.
type ordering struct {
	*fieldView
	descending bool
}

// ordered applies ws.order, which takes the place of the list's own.
func (x *exchange) ordered(ctx context.Context, l listing) (listing, error) {
	var keys []ordering
	for _, name := range namesIn(x.query, "ws_order") {
		name, descending := strings.CutPrefix(name, "-")
		f, err := x.view.entries[l.model.number].pick(name, "sortable field", func(f *field) bool { return f.sortable })
		if err != nil {
			return l, Invalid("ws.order", "%v", err)
		}
		if err := f.requireReadableInAll(ctx, "sort"); err != nil {
			return l, err
		}
		if !slices.ContainsFunc(keys, func(key ordering) bool { return key.field == f.field }) {
			keys = append(keys, ordering{f, descending})
		}
	}
	switch {
	case keys == nil:
	case l.selection.Table == nil:
		l.held = slices.SortedStableFunc(slices.Values(l.held), func(a, b query.Row) int { return compareRows(keys, a, b) })
	default:
		l.selection.Order = nil
		for _, key := range keys {
			l.selection.Order = append(l.selection.Order, key.inSQL(ctx, l.model))
		}
	}
	return l, nil
}

// requireReadableInAll refuses a caller from whom the field is hidden in any entry, since
// an order or a filter would tell them about it.
func (f *fieldView) requireReadableInAll(ctx context.Context, use string) error {
	if f.visible != nil && f.visible.forViewer(ctx).Text != "" {
		return Forbidden("You may not %s by %s, since you may not read it in every entry.", use, f.name)
	}
	return nil
}

func (o ordering) inSQL(ctx context.Context, m *model) query.Order {
	switch {
	case o.derived != nil:
		return query.Ranked(query.Expr("coalesce(?, 0)", o.derived(ctx)), o.descending)
	case o.kind == describe.Enum: // as its choices are listed
		text, args := "CASE", []any{}
		for position, choice := range o.codec.Type.Choices {
			token := reflect.ValueOf(choice.Token).Convert(o.column.IndirectType)
			text, args = text+" WHEN ? THEN "+strconv.Itoa(position), append(args, m.table.Among(o.column, token))
		}
		return query.Ranked(query.Expr(text+" ELSE -1 END", args...), o.descending)
	}
	return query.Order{Column: o.column, Descending: o.descending}
}

func compareRows(keys []ordering, a, b query.Row) int {
	for _, key := range keys {
		order := key.compare(a.Entry.Elem().FieldByIndex(key.index), b.Entry.Elem().FieldByIndex(key.index))
		if key.descending {
			order = -order
		}
		if order != 0 {
			return order
		}
	}
	return 0
}

// compare orders two values of a field as a query does.
func (f *field) compare(a, b reflect.Value) int {
	a, b = reflect.Indirect(a), reflect.Indirect(b)
	number := map[bool]int{true: 1}
	switch {
	case !a.IsValid() || !b.IsValid():
		return number[a.IsValid()] - number[b.IsValid()]
	case f.kind == describe.Enum:
		position := func(v reflect.Value) int {
			return slices.IndexFunc(f.codec.Type.Choices, func(c Choice) bool { return c.Token == v.String() })
		}
		return position(a) - position(b)
	case f.kind == describe.Text:
		return strings.Compare(a.String(), b.String())
	case f.kind == describe.Boolean:
		return number[a.Bool()] - number[b.Bool()]
	case a.CanInt():
		return cmp.Compare(a.Int(), b.Int())
	case a.CanUint():
		return cmp.Compare(a.Uint(), b.Uint())
	case a.CanFloat():
		return cmp.Compare(a.Float(), b.Float())
	}
	return a.Interface().(time.Time).Compare(b.Interface().(time.Time))
}
