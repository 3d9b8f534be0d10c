package codec

import (
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/gantry-ws/gantry/lazr/describe"
)

func implements[I any](t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[I]())
}

// MarshalsText reports whether a type writes and reads itself as text.
func MarshalsText(t reflect.Type) bool {
	return implements[encoding.TextMarshaler](t) && implements[encoding.TextUnmarshaler](t)
}

// IsUUID reports whether a type is like uuid.UUID, from whichever library.
func IsUUID(t reflect.Type) bool {
	return t.Name() == "UUID" && t.ConvertibleTo(reflect.TypeFor[[16]byte]()) && MarshalsText(t)
}

// TextOf spells a value that is text, or that [MarshalsText].
func TextOf(v reflect.Value) string {
	if v.Kind() == reflect.String {
		return v.String()
	}
	return marshalText(v)
}

func marshalText(v reflect.Value) string {
	text, err := pointerTo(v).Interface().(encoding.TextMarshaler).MarshalText()
	if err != nil {
		panic(fmt.Errorf("encoding a %s: %w", v.Type(), err))
	}
	return string(text)
}

// ParseText stores text in a value that [MarshalsText].
func ParseText(text string, dst reflect.Value) error {
	if err := CheckStorable(text); err != nil {
		return err
	}
	if IsDecimal(dst.Type()) {
		if err := checkDecimal(text); err != nil {
			return err
		}
	}
	switch err := dst.Addr().Interface().(encoding.TextUnmarshaler).UnmarshalText([]byte(text)); {
	case err == nil:
		return nil
	case IsUUID(dst.Type()):
		return reason("Must be a UUID.")
	}
	return reasonf(`Invalid value "%s".`, Excerpt(text))
}

// marshalerCodec sends a type that [MarshalsText] as text, with the constraints of text.
func marshalerCodec(t reflect.Type, constraints string) (*Codec, error) {
	text, err := textCodec(constraints)
	if err != nil {
		return nil, err
	}
	if IsUUID(t) {
		text.Type.Limits.Format = describe.UUIDFormat
	}
	return &Codec{
		Type:   text.Type,
		encode: appendMarshalled,
		decode: func(value any, dst reflect.Value) error {
			if spelt, isText := value.(string); isText {
				return ParseText(spelt, dst)
			}
			return mismatch(value, "str")
		},
		check: func(v reflect.Value) error { return text.check(reflect.ValueOf(marshalText(v))) },
	}, nil
}

func appendMarshalled(buf []byte, v reflect.Value) []byte { return AppendString(buf, marshalText(v)) }

func marshalsOnlyText(t reflect.Type) bool { return MarshalsText(t) && !implements[json.Marshaler](t) }

// HasOwnMarshaler reports whether a program's method has a say in the JSON of a value, which could then differ from one time to the next.
func (c *Codec) HasOwnMarshaler() bool { return c.reachesMarshaler(map[*Codec]bool{}) }

func (c *Codec) reachesMarshaler(seen map[*Codec]bool) bool {
	if c == nil || seen[c] {
		return false
	}
	seen[c] = true
	t := c.GoType
	isKnown := t == reflect.TypeFor[time.Time]() || t == reflect.TypeFor[json.RawMessage]() || IsUUID(t) || IsDecimal(t) || t.Kind() == reflect.Pointer
	return !isKnown && (implements[json.Marshaler](t) || implements[encoding.TextMarshaler](t)) || c.inner.reachesMarshaler(seen) ||
		slices.ContainsFunc(c.properties, func(p property) bool { return p.codec.reachesMarshaler(seen) })
}
