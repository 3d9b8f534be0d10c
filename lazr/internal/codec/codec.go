// Package codec turns Go values into the protocol's JSON and back. A codec is
// compiled once for a type and its constraints; using it inspects no types.
package codec

import (
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// Codec encodes, decodes and checks the values of one Go type. The errors that
// it gives about a value are sentences for the client.
type Codec struct {
	Type   *describe.Type
	GoType reflect.Type
	// Dynamic says that the type has an interface in it, which could hold anything.
	Dynamic bool

	encode func(buf []byte, v reflect.Value) []byte
	// decode stores a non-null result of ParseJSON in dst.
	decode func(value any, dst reflect.Value) error
	// check is nil if every value is valid.
	check func(v reflect.Value) error

	stored     storedForm
	inner      *Codec // of a pointer, list or map
	properties object
}

// ErrMissing is the fault of a null where a value is needed.
var ErrMissing = reason("Missing required value.")

// reason is an error worded for the client.
type reason string

func (r reason) Error() string { return string(r) }

func reasonf(format string, args ...any) error { return reason(fmt.Sprintf(format, args...)) }

// For compiles a codec. The constraints are the text of a jsonschema tag.
func For(t reflect.Type, constraints string) (*Codec, error) {
	return compile(t, constraints, scope{})
}

// Vaguely is [For], except that a type which marshals itself is any JSON, and no type is asked for
// its schema. That is how a service that is not Strict describes them.
func Vaguely(t reflect.Type, constraints string) (*Codec, error) {
	return compile(t, constraints, scope{vague: true})
}

// scope is where a type is met.
type scope struct {
	within []reflect.Type // the enclosing structs, by which a recursive type is refused
	vague  bool
}

func compile(t reflect.Type, constraints string, in scope) (*Codec, error) {
	build := compileKind
	if !in.vague && implements[schemaGiver](t) && !t.Implements(reflect.TypeFor[chooser]()) {
		build = schemaCodec
	}
	codec, err := build(t, constraints, in)
	if err != nil {
		return nil, err
	}
	codec.GoType = t
	codec.Dynamic = t.Kind() == reflect.Interface || codec.inner != nil && codec.inner.Dynamic ||
		slices.ContainsFunc(codec.properties, func(p property) bool { return p.codec.Dynamic })
	codec.stored = storedFormOf(codec)
	return codec, nil
}

func compileKind(t reflect.Type, constraints string, in scope) (*Codec, error) {
	isPrecise := !in.vague || constraints != ""
	switch held, isNull := NullOf(t); {
	case t.Kind() == reflect.Pointer:
		return nullable(t.Elem(), constraints, in)
	case isNull && held.Kind() != reflect.Interface && (!encodesItself(t) || isPrecise && (IsDecimal(held) || IsUUID(held))):
		return nullable(held, constraints, in)
	case t == reflect.TypeFor[time.Time]():
		return timeCodec(constraints)
	case t.Implements(reflect.TypeFor[chooser]()):
		return unconstrained(constraints)(enumCodec(t))
	case isPrecise && IsDecimal(t):
		return decimalCodec(constraints)
	case isPrecise && marshalsOnlyText(t):
		return marshalerCodec(t, constraints)
	case encodesItself(t):
		return unconstrained(constraints)(anyCodec(t), nil)
	}
	switch t.Kind() {
	case reflect.String:
		return textCodec(constraints)
	case reflect.Bool:
		return unconstrained(constraints)(boolCodec(), nil)
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64,
		reflect.Uint, reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64,
		reflect.Float32, reflect.Float64:
		return numberCodec(t, constraints)
	case reflect.Slice:
		return listCodec(t, constraints, in)
	case reflect.Map:
		return unconstrained(constraints)(mapCodec(t, in))
	case reflect.Struct:
		if slices.Contains(in.within, t) {
			return nil, fmt.Errorf("%s contains itself; use json.RawMessage for the inner value", t)
		}
		return unconstrained(constraints)(objectCodec(t, scope{append(in.within, t), in.vague}))
	default:
		return nil, fmt.Errorf("%s has no JSON form; use text, numbers, times, enums, or lists, maps and structs of them", t)
	}
}

func encodesItself(t reflect.Type) bool {
	return t.Kind() == reflect.Interface && t.NumMethod() == 0 || implements[json.Marshaler](t) || implements[encoding.TextMarshaler](t)
}

// unconstrained passes on the codec of a kind that takes no constraints.
func unconstrained(constraints string) func(*Codec, error) (*Codec, error) {
	return func(codec *Codec, err error) (*Codec, error) {
		if err == nil && constraints != "" {
			return nil, fmt.Errorf("a value of kind %s takes no jsonschema tag; remove %q", codec.Type.Kind, constraints)
		}
		return codec, err
	}
}

func nullable(held reflect.Type, constraints string, in scope) (*Codec, error) {
	if held.Kind() == reflect.Pointer {
		return nil, errors.New("a pointer to a pointer has no JSON form; use one pointer")
	}
	inner, err := compile(held, constraints, in)
	if err != nil {
		return nil, err
	}
	return orNull(inner), nil
}

// Append appends the JSON of v to buf.
func (c *Codec) Append(buf []byte, v reflect.Value) []byte { return c.encode(buf, v) }

// Decode converts a result of [ParseJSON] or [FromForm]. It does not check it.
func (c *Codec) Decode(value any) (reflect.Value, error) {
	dst := reflect.New(c.GoType).Elem()
	return dst, c.decodeInto(value, dst)
}

func (c *Codec) decodeInto(value any, dst reflect.Value) error {
	switch {
	case value != nil:
		return c.decode(value, dst)
	case c.Type.Nullable:
		return nil
	default:
		return ErrMissing
	}
}

// IsNull reports whether v is sent as null.
func (c *Codec) IsNull(v reflect.Value) bool {
	return c.Type.Nullable && string(c.encode(nil, v)) == "null"
}

// Check says which constraint v breaks, if any.
func (c *Codec) Check(v reflect.Value) error {
	if c.check == nil {
		return nil
	}
	return c.check(v)
}

// mismatch reports a JSON value of the wrong type, in lazr.restful's words.
func mismatch(value any, expected string) error {
	got := "dict"
	switch value := value.(type) {
	case string:
		return reasonf("got 'str', expected %s: '%s'", expected, Excerpt(value))
	case bool:
		got = "bool"
	case json.Number:
		got = "float"
		if isInteger(value) {
			got = "int"
		}
	case []any:
		got = "list"
	}
	shown, _ := json.Marshal(value) // it came from JSON
	return reasonf("got '%s', expected %s: %s", got, expected, Excerpt(string(shown)))
}
