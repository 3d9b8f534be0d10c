package codec

import (
	"errors"
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

func listCodec(t reflect.Type, constraints string, in scope) (*Codec, error) {
	if t.Elem().Kind() == reflect.Uint8 {
		return nil, errors.New("bytes have no JSON form; use lazr.File for a field and *lazr.Upload for an argument")
	}
	// As in invopop/jsonschema, what is not about the list is about its items.
	var ofList, ofItems []string
	for _, keyword := range splitKeywords(constraints) {
		if name, _, _ := strings.Cut(keyword, "="); strings.HasSuffix(name, "Items") {
			ofList = append(ofList, keyword)
		} else {
			ofItems = append(ofItems, keyword)
		}
	}
	limits, err := parseLimits(reflect.TypeFor[[]string](), strings.Join(ofList, ","))
	if err != nil {
		return nil, err
	}
	item, err := compile(t.Elem(), strings.Join(ofItems, ","), in)
	if err != nil {
		return nil, err
	}
	return &Codec{
		Type: &describe.Type{Kind: describe.List, Elem: item.Type, Limits: limits}, inner: item,
		encode: func(buf []byte, v reflect.Value) []byte {
			buf = append(buf, '[')
			for i := range v.Len() {
				buf = append(item.encode(buf, v.Index(i)), ',')
			}
			return closeWith(buf, ']')
		},
		decode: func(value any, dst reflect.Value) error {
			values, ok := value.([]any)
			if !ok {
				return mismatch(value, "list")
			}
			dst.Set(reflect.MakeSlice(t, len(values), len(values)))
			for i, value := range values {
				if err := item.decodeInto(value, dst.Index(i)); err != nil {
					return reasonf("Item %d: %v", i+1, err)
				}
			}
			return nil
		},
		check: func(v reflect.Value) error { return checkList(v, item, limits) },
	}, nil
}

func checkList(list reflect.Value, item *Codec, limits describe.Limits) error {
	length := uint64(list.Len())
	if limits.MinItems != nil && length < *limits.MinItems {
		return reasonf("Must have at least %s.", counted(*limits.MinItems, "item"))
	}
	if limits.MaxItems != nil && length > *limits.MaxItems {
		return reasonf("Must have at most %s.", counted(*limits.MaxItems, "item"))
	}
	seen := map[string]bool{}
	for i := range list.Len() {
		if err := item.Check(list.Index(i)); err != nil {
			return reasonf("Item %d: %v", i+1, err)
		}
		if limits.UniqueItems {
			encoded := string(item.encode(nil, list.Index(i)))
			if seen[encoded] {
				return reasonf("Must not have %s twice.", Excerpt(encoded))
			}
			seen[encoded] = true
		}
	}
	return nil
}

func mapCodec(t reflect.Type, in scope) (*Codec, error) {
	if t.Key().Kind() != reflect.String {
		return nil, errors.New("a map needs string keys")
	}
	item, err := compile(t.Elem(), "", in)
	if err != nil {
		return nil, err
	}
	return &Codec{
		Type: &describe.Type{Kind: describe.Map, Elem: item.Type}, inner: item,
		encode: func(buf []byte, v reflect.Value) []byte {
			buf = append(buf, '{')
			for _, key := range sortedKeys(v) { // ETags need one order
				buf = append(AppendString(buf, key.String()), ':')
				buf = append(item.encode(buf, v.MapIndex(key)), ',')
			}
			return closeWith(buf, '}')
		},
		decode: func(value any, dst reflect.Value) error {
			values, ok := value.(map[string]any)
			if !ok {
				return mismatch(value, "dict")
			}
			dst.Set(reflect.MakeMapWithSize(t, len(values)))
			for _, key := range sortedKeys(reflect.ValueOf(values)) {
				decoded, err := item.Decode(values[key.String()])
				if err != nil {
					return atKey(key.String(), err)
				}
				dst.SetMapIndex(key.Convert(t.Key()), decoded)
			}
			return nil
		},
		check: func(v reflect.Value) error {
			for _, key := range sortedKeys(v) {
				if err := errors.Join(CheckStorable(key.String()), item.Check(v.MapIndex(key))); err != nil {
					return atKey(key.String(), err)
				}
			}
			return nil
		},
	}, nil
}

func sortedKeys(v reflect.Value) []reflect.Value {
	keys := v.MapKeys()
	slices.SortFunc(keys, func(a, b reflect.Value) int { return strings.Compare(a.String(), b.String()) })
	return keys
}

func atKey(key string, err error) error { return reasonf(`Key "%s": %v`, Excerpt(key), err) }

// closeWith ends an array or object whose every member was followed by a comma.
func closeWith(buf []byte, bracket byte) []byte {
	if last := len(buf) - 1; buf[last] == ',' {
		buf = buf[:last]
	}
	return append(buf, bracket)
}
