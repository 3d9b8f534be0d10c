package query

import (
	"context"
	"database/sql/driver"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/store"
)

// Among is the condition that a column equals one of some values of its field's type. A value
// that the column cannot hold matches nothing.
func (t *Table) Among(c *Column, values ...reflect.Value) Fragment {
	return c.among(Fragment{Text: t.Qualified(c)}, values)
}

// IsNull is the condition that a column has no value.
func (t *Table) IsNull(c *Column) Fragment {
	if !c.mayBeNull() {
		return Never
	}
	return Fragment{Text: t.Qualified(c) + " IS NULL"}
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
	operand = c.compared(operand)
	args := slices.Clip(operand.Args)
	for _, value := range values {
		for _, spelt := range c.spellings(value) {
			bound := c.compared(c.bind(spelt))
			list, args = append(list, bound.Text), append(args, bound.Args...)
		}
	}
	switch len(list) {
	case 0:
		return Never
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
		return Never, err
	}
	if respell {
		operand = Expr(respellTime+"?", operand)
	}
	var alternatives []Fragment
	var equal []reflect.Value
	for _, tests := range f.AnyOf {
		if len(tests) == 1 && tests[0].Sign == "=" && c.spelling == nil {
			equal = append(equal, tests[0].Value)
			continue
		}
		var all []Fragment
		for _, test := range tests {
			condition, err := c.passes(operand, test)
			if err != nil {
				return Never, UnfitError{err}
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
		return Expr("? "+test.Sign+" ?", c.compared(operand), c.compared(c.bind(converted))), err
	}
	// The spellings of one instant sort together, up to those of the next.
	moment := codec.Plain(test.Value).Interface().(time.Time)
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
