package codec

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"regexp"
	"unicode/utf8"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// anyCodec leaves a value to encoding/json.
func anyCodec(t reflect.Type) *Codec {
	return &Codec{
		Type: &describe.Type{Kind: describe.Any, Nullable: zeroIsNull(t)},
		encode: func(buf []byte, v reflect.Value) []byte {
			addressable := reflect.New(v.Type()) // for methods on the pointer
			addressable.Elem().Set(v)
			encoded, err := json.Marshal(addressable.Interface())
			if err != nil {
				panic(fmt.Errorf("encoding a %s: %w", v.Type(), err))
			}
			return append(buf, encoded...)
		},
		decode: func(value any, dst reflect.Value) error {
			if err := checkStrings(value); err != nil {
				return err
			}
			encoded, _ := json.Marshal(value) // it came from JSON
			if err := newDecoder(encoded).Decode(dst.Addr().Interface()); err != nil {
				return reasonf("Invalid value %s.", Excerpt(string(encoded)))
			}
			return nil
		},
	}
}

// zeroIsNull reports whether a type has a value for null. Any other would take it as 0.
func zeroIsNull(t reflect.Type) (isNull bool) {
	defer func() { _ = recover() }() // a zero value may be unusable
	encoded, _ := json.Marshal(reflect.New(t).Interface())
	return string(encoded) == "null"
}

func checkStrings(value any) error {
	var inner []any
	switch value := value.(type) {
	case string:
		return CheckStorable(value)
	case []any:
		inner = value
	case map[string]any:
		for key, item := range value {
			inner = append(inner, key, item)
		}
	}
	for _, item := range inner {
		if err := checkStrings(item); err != nil {
			return err
		}
	}
	return nil
}

func newDecoder(data []byte) *json.Decoder {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	return decoder
}

// ParseJSON reads one JSON document, keeping numbers as [json.Number]. It
// refuses the text that encoding/json would silently replace.
func ParseJSON(data []byte) (any, error) {
	data = bytes.TrimPrefix(data, []byte("\uFEFF"))
	var value any
	decoder := newDecoder(data)
	if err := decoder.Decode(&value); err != nil {
		return nil, err
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return nil, errors.New("more follows the document")
	}
	if !utf8.Valid(data) || hasLoneSurrogate(data) {
		return nil, errBadUnicode
	}
	return value, nil
}

const errBadUnicode = reason("Must be valid UTF-8.")

// escape matches each JSON escape, and captures half a surrogate pair alone.
var escape = regexp.MustCompile(`(?i)\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f]..)|\\.`)

func hasLoneSurrogate(data []byte) bool {
	if !bytes.Contains(data, []byte(`\ud`)) && !bytes.Contains(data, []byte(`\uD`)) {
		return false
	}
	for _, match := range escape.FindAllSubmatchIndex(data, -1) {
		if match[2] >= 0 {
			return true
		}
	}
	return false
}
