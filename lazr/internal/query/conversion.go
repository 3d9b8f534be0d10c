package query

import (
	"bytes"
	"database/sql"
	"database/sql/driver"
	"encoding"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"net"
	"net/netip"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/uptrace/bun/dialect"
	"github.com/uptrace/bun/extra/bunjson"
	"github.com/uptrace/bun/schema"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
)

// conversion takes the values of a Go type to the database and back. It stores them as bun
// does wherever bun can read that again, so that a program may use both on one table.
type conversion struct {
	form      form
	container bool // of JSON that encoding/json alone reads
	// encode takes an addressable value that is no pointer. Beyond a driver's values, it
	// may give a uint64 or an sqlExpression.
	encode func(value reflect.Value) (driver.Value, error)
	// decode stores a driver's value that is not nil.
	decode func(dst reflect.Value, src any) error
}

// form is what a conversion stores, as far as comparing and binding it depend on that.
type form int

const (
	formNone form = iota
	formOther
	formInteger
	formFloat
	formTime
	formJSON
)

// sqlExpression is SQL that a type wrote for itself.
type sqlExpression string

func implements[I any](t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[I]())
}

func conversionFor(field *schema.Field, d schema.Dialect) conversion {
	t, tag := field.IndirectType, field.Tag
	sqlType, _ := tag.Option("type") // bun fills UserSQLType with its own guess
	sqlType = strings.ToLower(sqlType)
	isPostgresOwn := slices.ContainsFunc([]string{"array", "hstore", "multirange"}, tag.HasOption) ||
		sqlType == "hstore" || strings.HasSuffix(sqlType, "[]") || strings.HasSuffix(sqlType, "multirange")
	typedJSON := sqlType == "json" || sqlType == "jsonb"
	switch {
	case tag.HasOption("msgpack"), isPostgresOwn && d.Name() == dialect.PG:
		return tagConversion(field, d)
	case implements[driver.Valuer](t), t == reflect.TypeFor[json.RawMessage]():
	case typedJSON, tag.HasOption("json_use_number"):
		return jsonConversion(t, tag.HasOption("json_use_number"), typedJSON)
	}
	return typeConversion(t, d)
}

// tagConversion binds the literal that bun writes for a field whose tag asks for a format.
func tagConversion(field *schema.Field, d schema.Dialect) conversion {
	if field.Append == nil || field.Scan == nil {
		return noConversion(field.IndirectType)
	}
	asField := func(value reflect.Value) reflect.Value {
		if field.IsPtr {
			return value.Addr()
		}
		return value
	}
	return conversion{
		form: formOther,
		encode: func(value reflect.Value) (driver.Value, error) {
			literal := string(field.Append(schema.NewQueryGen(d), nil, asField(value)))
			if digits, isBytes := strings.CutPrefix(literal, `'\x`); isBytes && field.Tag.HasOption("msgpack") {
				return hex.DecodeString(strings.TrimSuffix(digits, "'"))
			}
			return fromLiteral(literal), nil
		},
		decode: func(dst reflect.Value, src any) error { return field.Scan(asField(dst), src) },
	}
}

var textLiteral = regexp.MustCompile(`^'(?:[^']|'')*'$`)

func fromLiteral(literal string) driver.Value {
	switch {
	case literal == "NULL":
		return nil
	case textLiteral.MatchString(literal):
		return strings.ReplaceAll(literal[1:len(literal)-1], "''", "'")
	}
	return sqlExpression(literal)
}

// typeConversion lets a type's own methods take the place of its kind's conversion.
func typeConversion(t reflect.Type, d schema.Dialect) conversion {
	if held, isNull := codec.NullOf(t); isNull && t.PkgPath() == "database/sql" {
		return nullConversion(typeConversion(held, d))
	}
	c := kindConversion(t, d)
	if implements[sql.Scanner](t) {
		c.form, c.decode = formOther, scanItself
	}
	switch {
	case implements[schema.QueryAppender](t):
		c.form, c.encode = formOther, func(value reflect.Value) (driver.Value, error) {
			literal, err := value.Addr().Interface().(schema.QueryAppender).AppendQuery(schema.NewQueryGen(d), nil)
			return fromLiteral(string(literal)), err
		}
	case implements[driver.Valuer](t):
		c.form, c.encode = formOther, func(value reflect.Value) (driver.Value, error) {
			own, err := value.Addr().Interface().(driver.Valuer).Value()
			if err != nil {
				return nil, err
			}
			return encodeDynamic(reflect.ValueOf(own), d)
		}
	}
	return c
}

// nullConversion stores such a type as sql.NullTime just as it would what that holds.
func nullConversion(held conversion) conversion {
	return conversion{
		form: held.form,
		encode: func(value reflect.Value) (driver.Value, error) {
			if !value.Field(1).Bool() {
				return nil, nil
			}
			return held.encode(value.Field(0))
		},
		decode: func(dst reflect.Value, src any) error {
			dst.Field(1).SetBool(true)
			return held.decode(dst.Field(0), src)
		},
	}
}

// scanItself offers a time to a type that will not take SQLite's text for one.
func scanItself(dst reflect.Value, src any) error {
	scanner := dst.Addr().Interface().(sql.Scanner)
	err := scanner.Scan(src)
	if text, isText := src.(string); err != nil && isText && text != "" {
		if moment, notTime := parseTime(text); notTime == nil {
			return scanner.Scan(moment)
		}
	}
	return err
}

func encodeDynamic(value reflect.Value, d schema.Dialect) (driver.Value, error) {
	if value = reflect.Indirect(value); !value.IsValid() {
		return nil, nil
	}
	return typeConversion(value.Type(), d).encode(addressable(value))
}

func kindConversion(t reflect.Type, d schema.Dialect) conversion {
	bunScan := schema.Scanner(t)
	switch t {
	case reflect.TypeFor[time.Time]():
		return conversion{form: formTime, encode: encodeTime, decode: decodeTime}
	case reflect.TypeFor[json.RawMessage]():
		return conversion{form: formJSON, encode: encodeRawJSON, decode: decodeRawJSON}
	case reflect.TypeFor[net.IP](), reflect.TypeFor[net.IPNet](), reflect.TypeFor[netip.Addr](), reflect.TypeFor[netip.Prefix]():
		return conversion{form: formOther, encode: encodeAddress, decode: bunScan}
	}
	switch zero, kind := reflect.Zero(t), t.Kind(); {
	case kind == reflect.String:
		return conversion{form: formOther, encode: encodeText, decode: decodeText}
	case kind == reflect.Bool:
		return conversion{form: formOther, encode: encodeBool, decode: bunScan}
	case zero.CanInt(), zero.CanUint():
		return conversion{form: formInteger, encode: encodeInteger, decode: decodeInteger}
	case zero.CanFloat():
		return conversion{form: formFloat, encode: encodeFloat, decode: decodeFloat}
	case (kind == reflect.Slice || kind == reflect.Array) && t.Elem().Kind() == reflect.Uint8:
		return conversion{form: formOther, encode: encodeBytes, decode: decodeBytes}
	case kind == reflect.Slice, kind == reflect.Array, kind == reflect.Map, kind == reflect.Struct:
		return jsonConversion(t, false, false)
	case kind == reflect.Interface: // with no tag that asks for JSON, it holds a driver's value
		return conversion{form: formOther, decode: bunScan, encode: func(value reflect.Value) (driver.Value, error) { return encodeDynamic(value.Elem(), d) }}
	}
	return noConversion(t)
}

func noConversion(t reflect.Type) conversion {
	err := fmt.Errorf("a %s cannot be stored", t)
	return conversion{
		encode: func(reflect.Value) (driver.Value, error) { return nil, err },
		decode: func(reflect.Value, any) error { return err },
	}
}

// jsonConversion stores a nil interface as null, unless the column is typed as JSON.
func jsonConversion(t reflect.Type, useNumber, typed bool) conversion {
	kind := t.Kind()
	c := conversion{
		form:      formJSON,
		container: (kind == reflect.Map || kind == reflect.Slice && t.Elem().Kind() != reflect.Uint8 || kind == reflect.Struct) && !implements[encoding.TextUnmarshaler](t),
		encode: func(value reflect.Value) (driver.Value, error) {
			if kind == reflect.Interface && value.IsNil() && !typed {
				return nil, nil
			}
			encoded, err := bunjson.Marshal(value.Addr().Interface())
			return string(bytes.TrimSuffix(encoded, []byte("\n"))), err
		},
		decode: func(dst reflect.Value, src any) error {
			text := textOf(src)
			if kind == reflect.String && !strings.HasPrefix(text, `"`) || kind == reflect.Interface && !json.Valid([]byte(text)) {
				dst.Set(reflect.ValueOf(text).Convert(t)) // bun, or another program, stored it bare
				return nil
			}
			if !useNumber {
				return bunjson.Unmarshal([]byte(text), dst.Addr().Interface())
			}
			decoder := bunjson.NewDecoder(strings.NewReader(text))
			decoder.UseNumber()
			return decoder.Decode(dst.Addr().Interface())
		},
	}
	if implements[sql.Scanner](t) {
		c.container, c.decode = false, scanItself
	}
	return c
}

// textOf spells a driver's value. SQLite gives a number for text that looked like one.
func textOf(src any) string {
	switch src := src.(type) {
	case string:
		return src
	case []byte:
		return string(src)
	case float64:
		return formatFloat(src)
	case time.Time:
		return src.Format(time.RFC3339Nano)
	}
	return fmt.Sprint(src)
}

func formatFloat(number float64) string { return strconv.FormatFloat(number, 'f', -1, 64) }

// validText replaces each byte that is not UTF-8, as bun does.
func validText(text string) string {
	if utf8.ValidString(text) {
		return text
	}
	return string([]rune(text))
}

func encodeText(value reflect.Value) (driver.Value, error) { return value.String(), nil }
func encodeBool(value reflect.Value) (driver.Value, error) { return value.Bool(), nil }
func encodeTime(value reflect.Value) (driver.Value, error) { return value.Interface(), nil }

func decodeText(dst reflect.Value, src any) error {
	dst.SetString(textOf(src))
	return nil
}

func encodeInteger(value reflect.Value) (driver.Value, error) {
	switch {
	case value.CanInt():
		return value.Int(), nil
	case value.Uint() > math.MaxInt64:
		return value.Uint(), nil
	}
	return int64(value.Uint()), nil
}

func decodeInteger(dst reflect.Value, src any) error {
	if number, ok := src.(int64); ok && dst.CanInt() && !dst.OverflowInt(number) {
		dst.SetInt(number)
		return nil
	}
	text := textOf(src)
	if whole, fraction, _ := strings.Cut(text, "."); strings.Trim(fraction, "0") == "" {
		text = whole
	}
	if dst.CanUint() {
		number, err := strconv.ParseUint(text, 10, dst.Type().Bits())
		dst.SetUint(number)
		return err
	}
	number, err := strconv.ParseInt(text, 10, dst.Type().Bits())
	dst.SetInt(number)
	return err
}

// shortest returns the float64 that is spelt as a float32 is.
func shortest(number float32) float64 {
	widened, _ := strconv.ParseFloat(strconv.FormatFloat(float64(number), 'g', -1, 32), 64) // it reads all that it writes
	return widened
}

func encodeFloat(value reflect.Value) (driver.Value, error) {
	if value.Kind() == reflect.Float32 {
		return shortest(float32(value.Float())), nil
	}
	return value.Float(), nil
}

func decodeFloat(dst reflect.Value, src any) (err error) {
	number, isFloat := src.(float64)
	if !isFloat {
		number, err = strconv.ParseFloat(textOf(src), 64)
	}
	dst.SetFloat(number)
	return err
}

func encodeBytes(value reflect.Value) (driver.Value, error) {
	if value.Kind() == reflect.Slice && value.IsNil() {
		return nil, nil
	}
	return bytes.Clone(value.Bytes()), nil
}

func decodeBytes(dst reflect.Value, src any) error {
	content := []byte(textOf(src))
	switch {
	case dst.Kind() == reflect.Slice:
		dst.SetBytes(content)
	case dst.Len() == len(content):
		copy(dst.Bytes(), content)
	default:
		return fmt.Errorf("%d bytes do not fit a %s", len(content), dst.Type())
	}
	return nil
}

func encodeRawJSON(value reflect.Value) (driver.Value, error) {
	switch {
	case value.Len() == 0:
		return nil, nil
	case !json.Valid(value.Bytes()):
		return nil, errNotJSON
	}
	return string(value.Bytes()), nil
}

func decodeRawJSON(dst reflect.Value, src any) error {
	if src == "" {
		return nil
	}
	return decodeBytes(dst, src)
}

// encodeAddress stores no address as null, since its String could not be read back.
func encodeAddress(value reflect.Value) (driver.Value, error) {
	if value.IsZero() {
		return nil, nil
	}
	return value.Addr().Interface().(fmt.Stringer).String(), nil
}
