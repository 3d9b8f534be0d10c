package client

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"time"
	"unicode/utf8"
)

// encoder is a type of ours that gives its own JSON value.
type encoder interface {
	encode() (any, error)
}

func encodeJSON(value reflect.Value) (string, error) {
	plain, err := encode(value)
	if err != nil {
		return "", err
	}
	data, err := json.Marshal(plain)
	return string(data), err
}

// encode returns what encoding/json should write for a value. Left to itself, it
// would write a nil list as null and a time in its own zone, and services
// refuse both.
func encode(value reflect.Value) (any, error) {
	kind := value.Kind()
	if (kind == reflect.Pointer || kind == reflect.Interface) && value.IsNil() {
		return nil, nil
	}
	switch known := value.Interface().(type) {
	case encoder:
		return known.encode()
	case Resource:
		return known.entry().SelfLink, nil
	case time.Time:
		return known.UTC().Format("2006-01-02T15:04:05.000000-07:00"), nil
	case *time.Time:
		return encode(reflect.ValueOf(*known))
	case json.Marshaler:
		return known, nil
	}
	switch kind {
	case reflect.Pointer, reflect.Interface:
		return encode(value.Elem())
	case reflect.Slice:
		return encodeList(value)
	case reflect.Map:
		return encodeMap(value)
	case reflect.Struct:
		return encodeObject(value)
	case reflect.String:
		if !utf8.ValidString(value.String()) {
			return nil, errors.New("the text is not UTF-8")
		}
	}
	return value.Interface(), nil
}

func encodeList(list reflect.Value) (_ any, err error) {
	items := make([]any, list.Len())
	for i := range items {
		if items[i], err = encode(list.Index(i)); err != nil {
			return nil, fmt.Errorf("item %d: %w", i, err)
		}
	}
	return items, nil
}

func encodeMap(m reflect.Value) (_ any, err error) {
	items := map[string]any{}
	for key, item := range m.Seq2() {
		name := fmt.Sprint(key)
		if items[name], err = encode(item); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	return items, nil
}

// encodeObject leaves a struct that was not generated to encoding/json.
func encodeObject(structure reflect.Value) (_ any, err error) {
	object, generated := map[string]any{}, false
	for field := range taggedFields(structure) {
		if generated = true; field.optional && field.value.IsZero() {
			continue
		}
		if object[field.key], err = encode(field.value); err != nil {
			return nil, fmt.Errorf("%s: %w", field.key, err)
		}
	}
	if !generated {
		return structure.Interface(), nil
	}
	return object, nil
}
