package query

import (
	"database/sql/driver"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/uptrace/bun/schema"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/inspect"
)

// Column is a struct field with the one conversion that its values go through, whether
// they are inserted, updated, read, compared or paged by.
type Column struct {
	*schema.Field
	conversion
	NoCase          bool // whether its text sorts without regard to case
	RefersToAccount bool // whether it holds an account's id, though no link says so

	plain    reflect.Type // what the field holds, past any pointer or struct such as sql.NullString
	decimal  bool
	declared inspect.Column // until the table is inspected, nothing is assumed
	sqlite   bool
	spelling *timeSpelling // for a time on SQLite
}

func newColumn(field *schema.Field, dialect schema.Dialect, sqlite bool) *Column {
	c := &Column{Field: field, conversion: conversionFor(field, dialect), sqlite: sqlite, plain: codec.PlainType(field.IndirectType)}
	c.decimal = codec.IsDecimal(c.plain)
	if sqlite && c.form == formTime {
		c.spelling = new(timeSpelling)
	}
	return c
}

// Scan stores a value from the database in the column's field of a struct. Null leaves it alone.
func (c *Column) Scan(owner reflect.Value, src any) error {
	if src == nil {
		return nil
	}
	field := c.Value(owner)
	if c.IsPtr {
		field.Set(reflect.New(c.IndirectType))
		field = field.Elem()
	}
	switch value := src.(type) {
	case float64:
		if c.declared.Type == "float4" && float64(float32(value)) == value {
			src = shortest(float32(value))
		}
		c.spelling.noteIrregular()
	case int64:
		c.spelling.noteIrregular()
	case string:
		if c.spelling != nil && !sortsAsText(value) {
			c.spelling.noteIrregular()
		}
	}
	if err := c.decode(field, src); err != nil {
		return fmt.Errorf("the column %s: %w", c.Name, err)
	}
	return nil
}

// in returns the column's field of an entry. It is invalid within an embedded pointer that is nil.
func (c *Column) in(entry reflect.Value) reflect.Value {
	field, _ := entry.Elem().FieldByIndexErr(c.Index)
	return field
}

// stored returns what the database is to hold for the column of an entry.
func (c *Column) stored(entry reflect.Value) (driver.Value, error) {
	field := c.in(entry)
	if !field.IsValid() || c.NullZero && c.IsZero(field) {
		return nil, nil
	}
	return c.convert(field)
}

// convert takes a value of the field's type, or of the type that it holds.
func (c *Column) convert(value reflect.Value) (driver.Value, error) {
	if value = reflect.Indirect(value); !value.IsValid() {
		return nil, nil
	}
	if value.Type() == c.plain && c.plain != c.IndirectType {
		held := reflect.New(c.IndirectType).Elem()
		held.Field(0).Set(value)
		held.Field(1).SetBool(true)
		value = held
	}
	converted, err := c.encode(addressable(value))
	if err != nil {
		return nil, err
	}
	return c.fit(converted)
}

func addressable(value reflect.Value) reflect.Value {
	if value.CanAddr() {
		return value
	}
	copied := reflect.New(value.Type()).Elem()
	copied.Set(value)
	return copied
}

// reason says, to the client, why a value would not come back from the database.
type reason string

func (r reason) Error() string { return string(r) }

const (
	errNUL        reason = "Must not contain a NUL character."
	errOutOfRange reason = "The value is out of range."
	errTooPrecise reason = "The number has more digits than can be stored."
	errNotUUID    reason = "Must be a UUID."
	errNotJSON    reason = "Must be valid JSON."
)

// fit refuses a value that the column cannot hold, and spells a time as bun does.
func (c *Column) fit(value driver.Value) (driver.Value, error) {
	switch value := value.(type) {
	case time.Time:
		if year := value.UTC().Year(); year < 0 || year > 9999 {
			return nil, errOutOfRange
		}
		return value.UTC().Format(storedTimeLayout), nil
	case uint64:
		if c.sqlite && !c.keepsText() {
			return nil, errOutOfRange
		}
		return strconv.FormatUint(value, 10), nil
	case string:
		switch {
		case strings.IndexByte(value, 0) >= 0:
			return nil, errNUL
		case !c.sqlite && c.declared.Type == "uuid" && !isUUID(value):
			return nil, errNotUUID
		case c.decimal && c.declared.Scale != nil && placesOf(value) > *c.declared.Scale:
			return nil, errTooPrecise
		case !c.sqlite || value == "" || value[0] != '-' && (value[0] < '0' || value[0] > '9') || c.keepsText():
		case c.form == formJSON && isInexactNumber(value):
			return []byte(value), nil // which SQLite leaves as it is
		case c.decimal && isRounded(value):
			return nil, errTooPrecise
		case isInfinite(value):
			return nil, errOutOfRange
		}
		return validText(value), nil
	}
	return value, nil
}

var textAffinity = regexp.MustCompile(`char|clob|text|blob|^$`)

// keepsText is false if SQLite would store text that looks like a number as one.
func (c *Column) keepsText() bool { return textAffinity.MatchString(c.declared.Type) }

// isInexactNumber reports whether SQLite would spell a number otherwise.
func isInexactNumber(text string) bool {
	_, notInteger := strconv.ParseInt(text, 10, 64)
	number, _ := strconv.ParseFloat(text, 64)
	return notInteger != nil && (number == float64(int64(number)) || formatFloat(number) != text)
}

// isRounded reports whether SQLite would change a decimal as it made a number of it.
func isRounded(text string) bool {
	_, notInteger := strconv.ParseInt(text, 10, 64)
	return notInteger != nil && len(strings.Trim(strings.Replace(text, ".", "", 1), "-0")) > 15
}

func placesOf(decimal string) int {
	_, fraction, _ := strings.Cut(decimal, ".")
	return len(strings.TrimRight(fraction, "0"))
}

func isInfinite(text string) bool {
	_, err := strconv.ParseFloat(text, 64)
	return errors.Is(err, strconv.ErrRange)
}

// bind returns a converted value as part of a statement.
func (c *Column) bind(value driver.Value) Fragment {
	if sql, ok := value.(sqlExpression); ok {
		return Fragment{Text: string(sql)}
	}
	if c.sqlite {
		return Fragment{"?", []any{value}}
	}
	// As a BIGINT, a number may be beyond the column's range, which another server may widen.
	if c.declared.Type == "int8" || c.declared.Type == "int4" || c.declared.Type == "int2" || c.declared.Type == "" && c.form == formInteger {
		return Fragment{"CAST(? AS BIGINT)", []any{value}}
	}
	// PostgreSQL reads text as it would a literal, whatever the column's type.
	switch scalar := value.(type) {
	case int64:
		value = strconv.FormatInt(scalar, 10)
	case float64:
		value = formatFloat(scalar)
	case bool:
		value = strconv.FormatBool(scalar)
	}
	return Fragment{"?", []any{value}}
}

// HoldsNull reports whether the field has a value that is stored as null.
func (c *Column) HoldsNull() bool {
	if c.IsPtr || c.NullZero {
		return true
	}
	zero, err := c.convert(reflect.Zero(c.IndirectType))
	return zero == nil && err == nil
}

// showsNull is false for a field that reads null as its zero value.
func (c *Column) showsNull() bool { return c.IsPtr || c.plain != c.IndirectType }

func (c *Column) mayBeNull() bool { return !c.IsPK && !c.declared.NotNull }

// HoldsJSON reports whether the column is plain JSON of a list, map or struct.
func (c *Column) HoldsJSON() bool { return c.form == formJSON && c.container && !c.IsPK }

// Storable is false for a type, such as a channel, that has no conversion.
func (c *Column) Storable() bool { return c.form != formNone }
