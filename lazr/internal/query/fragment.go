package query

import (
	"database/sql/driver"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// Fragment is a piece of SQL with an argument for each ? in it. As a condition,
// the zero value is true.
type Fragment struct {
	Text string
	Args []any
}

// Expr makes a fragment. An argument that is a Fragment is put in place, in
// brackets, and a slice becomes a list of values. It panics if the arguments do
// not match the placeholders.
func Expr(text string, args ...any) Fragment {
	var b builder
	var quote byte
	used, pending := 0, 0
	for i := range len(text) {
		switch c := text[i]; {
		case c == quote:
			quote = 0
		case quote == 0 && (c == '\'' || c == '"'):
			quote = c
		case quote == 0 && c == '?':
			if used < len(args) {
				b.write(text[pending:i])
				b.argument(args[used])
			}
			used, pending = used+1, i+1
		}
	}
	if used != len(args) {
		panic(fmt.Sprintf("lazr: %d arguments for the %d placeholders of %q", len(args), used, text))
	}
	b.write(text[pending:])
	return b.fragment()
}

// Never is the condition that no row meets.
var Never = Fragment{Text: "1 = 0"}

// IsNever reports whether a condition is [Never].
func (f Fragment) IsNever() bool { return f.Text == Never.Text }

func (f Fragment) isAlways() bool { return f.Text == "" }

// All is the condition that all of some hold.
func All(conditions ...Fragment) Fragment {
	if slices.ContainsFunc(conditions, Fragment.IsNever) {
		return Never
	}
	if conditions = slices.DeleteFunc(slices.Clone(conditions), Fragment.isAlways); len(conditions) == 1 {
		return conditions[0]
	}
	return joined(conditions, " AND ")
}

// Any is the condition that one of some holds.
func Any(conditions ...Fragment) Fragment {
	if slices.ContainsFunc(conditions, Fragment.isAlways) {
		return Fragment{}
	}
	if conditions = slices.DeleteFunc(slices.Clone(conditions), Fragment.IsNever); len(conditions) == 0 {
		return Never
	}
	return joined(conditions, " OR ")
}

// Not is met by every row that fails a condition, even where a null leaves that unknown.
func Not(condition Fragment) Fragment {
	switch {
	case condition.IsNever():
		return Fragment{}
	case condition.isAlways():
		return Never
	}
	return Expr("? IS NOT TRUE", condition)
}

// builder assembles a statement.
type builder struct {
	text strings.Builder
	args []any
}

func (b *builder) write(parts ...string) {
	for _, part := range parts {
		b.text.WriteString(part)
	}
}

func (b *builder) bind(value any) {
	b.write("?")
	b.args = append(b.args, value)
}

func (b *builder) embed(f Fragment) {
	if f.Text == "" {
		f.Text = "1 = 1"
	}
	b.write("(", f.Text, ")")
	b.args = append(b.args, f.Args...)
}

func (b *builder) argument(arg any) {
	switch arg := arg.(type) {
	case Fragment:
		b.embed(arg)
		return
	case []byte, driver.Valuer:
	default:
		if list := reflect.ValueOf(arg); list.Kind() == reflect.Slice {
			b.list(list)
			return
		}
	}
	b.bind(arg)
}

// list writes the inside of IN (...). PostgreSQL has no empty list, and wants
// the empty query that stands for one to have the right type.
func (b *builder) list(values reflect.Value) {
	switch {
	case values.Len() > 0:
		for i := range values.Len() {
			if i > 0 {
				b.write(", ")
			}
			b.bind(values.Index(i).Interface())
		}
	case values.Type().Elem().Kind() == reflect.String:
		b.write("SELECT '' WHERE 1 = 0")
	default:
		b.write("SELECT 0 WHERE 1 = 0")
	}
}

// where writes a WHERE clause, unless every condition is empty.
func (b *builder) where(conditions []Fragment) {
	keyword := " WHERE "
	for _, condition := range conditions {
		if condition.Text != "" {
			b.write(keyword)
			b.embed(condition)
			keyword = " AND "
		}
	}
}

func (b *builder) fragment() Fragment { return Fragment{b.text.String(), b.args} }
