package query

import (
	"context"
	"database/sql/driver"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr/store"
)

var never = Fragment{Text: "1 = 0"}

// Among is the condition that a column equals one of some values of its field's type. A value
// that the column cannot hold matches nothing.
func (t *Table) Among(c *Column, values ...reflect.Value) Fragment {
	return c.among(Fragment{Text: t.Qualified(c)}, values)
}

func (c *Column) among(operand Fragment, values []reflect.Value) Fragment {
	stored := make([]driver.Value, 0, len(values))
	for _, value := range values {
		if converted, err := c.convert(value); err == nil {
			stored = append(stored, converted)
		}
	}
	return c.amongStored(operand, stored...)
}

func (c *Column) amongStored(operand Fragment, values ...driver.Value) Fragment {
	var list []string
	args := slices.Clip(operand.Args)
	for _, value := range values {
		for _, spelt := range c.spellings(value) {
			bound := c.bind(spelt)
			list, args = append(list, bound.Text), append(args, bound.Args...)
		}
	}
	switch len(list) {
	case 0:
		return never
	case 1:
		return Fragment{operand.Text + " = " + list[0], args}
	}
	return Fragment{operand.Text + " IN (" + strings.Join(list, ", ") + ")", args}
}

// Test is one comparison of a filter. Its sign is =, <, <=, > or >=.
type Test struct {
	Sign  string
	Value reflect.Value // of the field's type, and not null
}

// Filter keeps the rows whose column passes any of its parts.
type Filter struct {
	Column  *Column
	Derived Fragment // if that fills the column
	Target  *Table   // if the column is a foreign key, whose tests then hold entries
	AnyOf   [][]Test // each must hold whole
	Null    bool     // whether null passes
}

// UnfitError is a value that a column cannot be compared with. Its text is for the client.
type UnfitError struct{ error }

// Condition returns a filter as SQL.
func (t *Table) Condition(ctx context.Context, db *store.DB, f Filter) (Fragment, error) {
	c, operand := f.Column, Fragment{Text: t.Qualified(f.Column)}
	if f.Derived.Text != "" {
		operand = Expr("?", f.Derived)
	}
	respell, err := t.checkSpelling(ctx, db, c)
	if err != nil {
		return never, err
	}
	if respell {
		operand = Expr(respellTime+"?", operand)
	}
	var alternatives []Fragment
	var equal []reflect.Value
	for _, tests := range f.AnyOf {
		if f.Target != nil {
			key := reflect.New(c.IndirectType).Elem()
			if err := c.decode(key, f.Target.storedKey(tests[0].Value)); err == nil {
				equal = append(equal, key)
			}
			continue
		}
		if len(tests) == 1 && tests[0].Sign == "=" && c.spelling == nil {
			equal = append(equal, tests[0].Value)
			continue
		}
		var all []Fragment
		for _, test := range tests {
			condition, err := c.passes(operand, test)
			if err != nil {
				return never, UnfitError{err}
			}
			all = append(all, condition)
		}
		alternatives = append(alternatives, joined(all, " AND "))
	}
	if f.Null && c.mayBeNull() {
		alternatives = append(alternatives, Expr("? IS NULL", operand))
	}
	if equal != nil || alternatives == nil {
		alternatives = append(alternatives, c.among(operand, equal))
	}
	return joined(alternatives, " OR "), nil
}

func (c *Column) passes(operand Fragment, test Test) (Fragment, error) {
	converted, err := c.convert(test.Value)
	if err != nil || c.spelling == nil {
		return Expr("? "+test.Sign+" ?", operand, c.bind(converted)), err
	}
	// The spellings of one instant sort together, up to those of the next.
	moment := reflect.Indirect(test.Value).Interface().(time.Time)
	from, until := firstSpelling(moment), "A" // which follows every digit
	if next := moment.Add(time.Microsecond); next.UTC().Year() <= 9999 {
		until = firstSpelling(next)
	}
	switch test.Sign {
	case "=":
		return Expr("? >= ? AND ? < ?", operand, from, operand, until), nil
	case "<=":
		return Expr("? < ?", operand, until), nil
	case ">":
		return Expr("? >= ?", operand, until), nil
	}
	return Expr("? "+test.Sign+" ?", operand, from), nil
}

func joined(parts []Fragment, separator string) Fragment {
	var b builder
	for i, part := range parts {
		if i > 0 {
			b.write(separator)
		}
		b.embed(part)
	}
	return b.fragment()
}
