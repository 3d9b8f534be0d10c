package query

import (
	"context"
	"database/sql/driver"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/store"
)

// Order is one sort key: a column, or else an integer expression. Null sorts below every
// value, except that it sorts as 0 in a field that reads it as 0.
type Order struct {
	Column     *Column
	Rank       Fragment
	Descending bool
	First      Fragment // if Rank only puts first the rows that meet this
}

// Ranked returns the order of an integer expression that is never null.
func Ranked(expression Fragment, descending bool) Order {
	return Order{Rank: Expr("CAST(? AS BIGINT)", expression), Descending: descending}
}

// sortKey is an Order as SQL.
type sortKey struct {
	Order
	sql      Fragment // which is sorted by
	held     Fragment // which a cursor holds
	nullable bool
}

// keys returns the whole sort order, which ends with the primary key. That runs
// the same way as the key before it, so that one index can serve both.
func (s Select) keys(respell bool) []sortKey {
	var keys []sortKey
	t, descending := s.Table, false
	for _, order := range s.Order {
		if descending = order.Descending; len(t.Keys) == 1 && order.Column == t.Keys[0] && !order.Column.NoCase && !order.Column.decimal {
			break
		}
		keys = append(keys, t.sortKey(order, respell))
	}
	for _, c := range t.Keys {
		name := Fragment{Text: t.Qualified(c)}
		keys = append(keys, sortKey{Order: Order{Column: c, Descending: descending}, sql: name, held: name})
	}
	return keys
}

func (t *Table) sortKey(order Order, respell bool) sortKey {
	c := order.Column
	if c == nil {
		return sortKey{Order: order, sql: order.Rank, held: order.Rank}
	}
	key := sortKey{Order: order, held: Fragment{Text: t.Qualified(c)}, nullable: c.mayBeNull()}
	switch {
	case respell && c.spelling != nil:
		key.held.Text = respellTime + "(" + key.held.Text + ")"
	case !key.nullable || c.showsNull():
	case c.decimal:
		key.held.Text, key.nullable = "coalesce("+key.held.Text+", '0')", false
	case (c.form == formInteger || c.form == formFloat) && !c.keepsText():
		key.held.Text, key.nullable = "coalesce("+key.held.Text+", 0)", false
	}
	key.sql.Text = c.sorted(key.held.Text, !c.sqlite)
	return key
}

func (t *Table) hasIrregular(order []Order) bool {
	return slices.ContainsFunc(order, func(o Order) bool { return t.isIrregular(o.Column) })
}

func (key sortKey) bind(value driver.Value) Fragment {
	if subquery, ok := value.(Fragment); ok {
		return subquery
	}
	if key.Column == nil {
		return Fragment{"?", []any{value}}
	}
	bound := key.Column.bind(value)
	if key.sql.Text != key.held.Text {
		bound.Text = key.Column.sorted(bound.Text, !key.Column.sqlite)
	}
	return bound
}

func writeOrder(b *builder, keys []sortKey) {
	keyword := " ORDER BY "
	for _, key := range keys {
		if b.write(keyword); key.Column != nil && key.Column.form == formInteger {
			b.write(key.sql.Text)
		} else { // the brackets also change a memo's stamp, from that of one which holds Go's values
			b.embed(key.sql)
		}
		switch {
		case key.Descending && key.nullable:
			b.write(" DESC NULLS LAST")
		case key.Descending:
			b.write(" DESC")
		case key.nullable:
			b.write(" NULLS FIRST")
		}
		keyword = ", "
	}
}

// Cursor is a position in a result. It holds a row's sort keys as the database has them, since
// a field may read two stored values alike.
type Cursor struct {
	values  []any
	respelt bool // whether its times are, as they then must be on every later page
}

// CursorAt returns the position of a row that the query gave.
func (s Select) CursorAt(row Row) *Cursor {
	keys, values := s.keys(false), slices.Clone(row.position.values)
	for i, value := range values {
		if c := keys[i].Column; c != nil && !c.sqlite {
			values[i], _ = c.fit(value) // it came from the column
		}
	}
	if len(values) < len(keys) {
		values = append(values, s.Table.storedKey(row.Entry)[0])
	}
	return &Cursor{values, row.position.respelt}
}

// selected returns the keys that a query has to give with each row, for its position.
func (s Select) selected(keys []sortKey) []sortKey {
	if key := s.Table.Keys[0]; len(s.Table.Keys) > 1 || key.readsManySpellings() || key.spelling != nil {
		return keys
	}
	return keys[:len(keys)-1]
}

// start is the condition that rows follow an entry in some order, for either way to compare times.
type start struct {
	order            []Order
	regular, respelt Fragment
}

// After keeps the rows that follow an entry, in an order with no ranks. Where the entry's field
// could have been read from several stored values, its row tells which.
func (s Select) After(ctx context.Context, db *store.DB, entry reflect.Value) (Select, error) {
	t, keys := s.Table, s.keys(false)
	ownRow := func(selected string, condition Fragment) Fragment {
		var b builder
		b.write("SELECT ", selected)
		t.from(&b)
		b.where([]Fragment{t.HasKeyOf(entry), condition})
		return b.fragment()
	}
	values, spelt := make([]any, len(keys)), make([]any, len(keys))
	for i, key := range keys {
		c := key.Column
		values[i], _ = c.convert(c.in(entry)) // what cannot be stored counts as null
		if key.nullable && values[i] != nil && !c.showsNull() && c.HasZeroValue(entry.Elem()) {
			count := ownRow("count(*)", Expr("? IS NULL", key.sql))
			if nulls, err := db.Count(ctx, count.Text, count.Args...); err != nil {
				return s, t.failed(err)
			} else if nulls > 0 {
				values[i] = nil
			}
		}
		switch spelt[i] = values[i]; {
		case c.spelling != nil && values[i] != nil:
			spelt[i] = Expr("coalesce(?, ?)", ownRow(key.sql.Text, Expr(respellTime+"? = ?", key.sql, values[i])), values[i])
		case len(c.spellings(values[i])) > 1:
			spelt[i] = Expr("coalesce(?, ?)", ownRow(key.sql.Text, c.amongStored(key.sql, values[i])), values[i])
			values[i] = spelt[i]
		}
	}
	s.start = &start{s.Order, after(keys, spelt), after(s.keys(true), values)}
	return s, nil
}

func after(keys []sortKey, values []any) Fragment {
	if slices.ContainsFunc(keys, func(key sortKey) bool { return key.nullable || key.Descending != keys[0].Descending }) {
		return afterEach(keys, values)
	}
	// A row comparison seeks straight to the place in an index, even among ties.
	left, right := make([]Fragment, len(keys)), make([]Fragment, len(keys))
	for i, key := range keys {
		left[i], right[i] = key.sql, key.bind(values[i])
	}
	if keys[0].Descending {
		return Expr("? < ?", joined(left, ", "), joined(right, ", "))
	}
	return Expr("? > ?", joined(left, ", "), joined(right, ", "))
}

// afterEach compares key by key, for mixed directions and nulls.
func afterEach(keys []sortKey, values []any) Fragment {
	key, value := keys[0].sql, keys[0].bind(values[0])
	var notBefore, beyond Fragment
	switch descending := keys[0].Descending; {
	case values[0] == nil && descending:
		notBefore, beyond = Expr("? IS NULL", key), Never
	case values[0] == nil:
		beyond = Expr("? IS NOT NULL", key)
	case descending && keys[0].nullable:
		notBefore, beyond = Expr("? <= ? OR ? IS NULL", key, value, key), Expr("? < ? OR ? IS NULL", key, value, key)
	case descending:
		notBefore, beyond = Expr("? <= ?", key, value), Expr("? < ?", key, value)
	default:
		notBefore, beyond = Expr("? >= ?", key, value), Expr("? > ?", key, value)
	}
	if len(keys) == 1 {
		return beyond
	}
	return Expr("? AND (? OR ?)", notBefore, beyond, afterEach(keys[1:], values[1:]))
}
