package codec

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// property is a field of a struct that is a plain value. It is named by its
// json tag, which also names it where bun stores the struct as JSON.
type property struct {
	describe.Property
	index  []int
	codec  *Codec
	key    string // `,"name":`
	quoted bool   // by the json tag's string option, when it is stored
}

type object []property

func objectCodec(t reflect.Type, in scope) (*Codec, error) {
	var properties object
	described := &describe.Type{Kind: describe.Object}
	if slices.ContainsFunc(reflect.VisibleFields(t), func(f reflect.StructField) bool { return f.Tag.Get("lazr") != "" }) {
		if t.String() == "accounts.Account" {
			return nil, errors.New("accounts are not published; call accounts.Publish")
		}
		return nil, fmt.Errorf("%s has lazr tags but is used as a plain value; declare it with lazr.Entry and link to it, or name its fields with json tags", t)
	}
	for _, field := range reflect.VisibleFields(t) {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		if field.Anonymous && (name != "" || field.Type.Kind() != reflect.Struct) {
			return nil, fmt.Errorf("%s.%s: embed only structs, with no json tag", t, field.Name)
		}
		if field.Anonymous || !field.IsExported() || name == "-" {
			continue
		}
		if name == "" {
			return nil, fmt.Errorf(`%s.%s has no public name; give it a json tag, or json:"-" to keep it back`, t, field.Name)
		}
		codec, err := compile(field.Type, field.Tag.Get("jsonschema"), in)
		if err != nil {
			return nil, fmt.Errorf("%s.%s: %w", t, field.Name, err)
		}
		optional := strings.Contains(options, "omitempty") || strings.Contains(options, "omitzero")
		public := describe.Property{Name: name, Doc: field.Tag.Get("doc"), Type: codec.Type, Optional: optional}
		properties = append(properties, property{public, field.Index, codec, "," + string(AppendString(nil, name)) + ":", strings.Contains(options, "string")})
		described.Properties = append(described.Properties, public)
	}
	return &Codec{Type: described, properties: properties, encode: properties.encode, decode: properties.decode, check: properties.check}, nil
}

func (p *property) omitted(v reflect.Value) bool {
	return p.Optional && isEmpty(v)
}

func (o object) encode(buf []byte, v reflect.Value) []byte {
	buf = append(buf, '{')
	for _, p := range o {
		if value := v.FieldByIndex(p.index); !p.omitted(value) {
			buf = append(p.codec.encode(append(buf, p.key[1:]...), value), ',')
		}
	}
	return closeWith(buf, '}')
}

func (o object) decode(value any, dst reflect.Value) error {
	values, ok := value.(map[string]any)
	if !ok {
		return mismatch(value, "dict")
	}
	for _, key := range sortedKeys(reflect.ValueOf(values)) {
		if !slices.ContainsFunc(o, func(p property) bool { return p.Name == key.String() }) {
			return atKey(key.String(), reason("No such key."))
		}
	}
	for _, p := range o {
		if _, sent := values[p.Name]; values[p.Name] == nil && p.Optional || !sent && p.Type.Kind == describe.Any {
			continue
		}
		if err := p.codec.decodeInto(values[p.Name], dst.FieldByIndex(p.index)); err != nil {
			return atKey(p.Name, err)
		}
	}
	return nil
}

func (o object) check(v reflect.Value) error {
	for _, p := range o {
		if value := v.FieldByIndex(p.index); !p.omitted(value) {
			if err := p.codec.Check(value); err != nil {
				return atKey(p.Name, err)
			}
		}
	}
	return nil
}
