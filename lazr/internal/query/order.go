package query

import (
	"reflect"
	"slices"

	"github.com/uptrace/bun/schema"
)

// Order is one sort key: a column, or else an integer expression. Null sorts
// below every value.
type Order struct {
	Column     *schema.Field
	Rank       Fragment
	Descending bool
}

func (o Order) nullable() bool {
	return o.Column != nil && !o.Column.IsPK && !o.Column.NotNull && (o.Column.IsPtr || o.Column.NullZero)
}

// keys returns the whole sort order, which ends with the primary key. That runs
// the same way as the key before it, so that one index can serve both.
func (s Select) keys() []Order {
	if at := slices.IndexFunc(s.Order, func(o Order) bool { return o.Column == s.Table.Key }); at >= 0 {
		return s.Order[:at+1]
	}
	last := Order{Column: s.Table.Key}
	if len(s.Order) > 0 {
		last.Descending = s.Order[len(s.Order)-1].Descending
	}
	return append(slices.Clip(s.Order), last)
}

func (s Select) writeKey(b *builder, key Order) {
	if key.Column == nil {
		b.embed(key.Rank)
	} else {
		b.write(s.Table.Column(key.Column))
	}
}

func (s Select) writeOrder(b *builder) {
	keyword := " ORDER BY "
	for _, key := range s.keys() {
		b.write(keyword)
		s.writeKey(b, key)
		switch {
		case key.Descending && key.nullable():
			b.write(" DESC NULLS LAST")
		case key.Descending:
			b.write(" DESC")
		case key.nullable():
			b.write(" NULLS FIRST")
		}
		keyword = ", "
	}
}

// Cursor is a position in a result: a row's value for each sort key.
type Cursor []any

// CursorAt returns the position of a row that the query gave.
func (s Select) CursorAt(row Row) Cursor {
	var cursor Cursor
	ranks := row.ranks
	for _, key := range s.keys() {
		switch {
		case key.Column == nil:
			cursor, ranks = append(cursor, ranks[0]), ranks[1:]
		case key.nullable() && key.Column.Value(row.Entry.Elem()).IsZero():
			cursor = append(cursor, nil)
		default:
			cursor = append(cursor, reflect.Indirect(key.Column.Value(row.Entry.Elem())).Interface())
		}
	}
	return cursor
}

// After is the condition that rows follow an entry, in an order with no ranks.
func (s Select) After(entry reflect.Value) Fragment {
	return s.after(s.CursorAt(Row{Entry: entry}))
}

func (s Select) after(cursor Cursor) Fragment {
	keys := s.keys()
	if slices.ContainsFunc(keys, func(o Order) bool { return o.nullable() || o.Descending != keys[0].Descending }) {
		return s.afterEach(keys, cursor)
	}
	// A row comparison seeks straight to the place in an index, even among ties.
	var b builder
	for i, key := range keys {
		if i > 0 {
			b.write(", ")
		}
		s.writeKey(&b, key)
	}
	if keys[0].Descending {
		return Expr("? < (?)", b.fragment(), cursor)
	}
	return Expr("? > (?)", b.fragment(), cursor)
}

// afterEach compares key by key, for mixed directions and nulls.
func (s Select) afterEach(keys []Order, cursor Cursor) Fragment {
	var b builder
	s.writeKey(&b, keys[0])
	key, value := b.fragment(), cursor[0]
	var notBefore, beyond Fragment
	switch descending := keys[0].Descending; {
	case value == nil && descending:
		notBefore, beyond = Expr("? IS NULL", key), Expr("1 = 0")
	case value == nil:
		beyond = Expr("? IS NOT NULL", key)
	case descending && keys[0].nullable():
		notBefore, beyond = Expr("? <= ? OR ? IS NULL", key, value, key), Expr("? < ? OR ? IS NULL", key, value, key)
	case descending:
		notBefore, beyond = Expr("? <= ?", key, value), Expr("? < ?", key, value)
	default:
		notBefore, beyond = Expr("? >= ?", key, value), Expr("? > ?", key, value)
	}
	if len(keys) == 1 {
		return beyond
	}
	return Expr("? AND (? OR ?)", notBefore, beyond, s.afterEach(keys[1:], cursor[1:]))
}
