package client

import (
	"bytes"
	"encoding/json"
	"fmt"
	"iter"
	"reflect"
	"time"
)

// decoder is a type of ours that reads its own JSON.
type decoder interface {
	decode(c *Client, raw json.RawMessage) error
}

func decodeAs[T any](c *Client, raw json.RawMessage) (value T, err error) {
	err = c.decode(raw, reflect.ValueOf(&value).Elem())
	return value, err
}

// decode reads JSON into a zero value. Unlike encoding/json, it ties the links
// that it meets to the client, and takes any text as a key.
func (c *Client) decode(raw json.RawMessage, into reflect.Value) error {
	if isNull(raw) {
		return nil
	}
	switch target := into.Addr().Interface().(type) {
	case decoder:
		return target.decode(c, raw)
	case Resource:
		return c.decodeEntry(raw, target)
	case *time.Time:
		return decodeTime(raw, target)
	case *Date:
		return json.Unmarshal(raw, target)
	}
	switch into.Kind() {
	case reflect.Pointer:
		into.Set(reflect.New(into.Type().Elem()))
		return c.decode(raw, into.Elem())
	case reflect.Slice:
		return c.decodeList(raw, into)
	case reflect.Map:
		return c.decodeMap(raw, into)
	case reflect.Struct:
		return c.decodeObject(raw, into)
	default:
		plain := json.NewDecoder(bytes.NewReader(raw))
		plain.UseNumber() // a float64 would round a large integer
		return plain.Decode(into.Addr().Interface())
	}
}

func isNull(raw json.RawMessage) bool {
	raw = bytes.TrimSpace(raw)
	return len(raw) == 0 || string(raw) == "null"
}

func (c *Client) decodeList(raw json.RawMessage, into reflect.Value) error {
	var items []json.RawMessage
	if err := json.Unmarshal(raw, &items); err != nil {
		return err
	}
	into.Set(reflect.MakeSlice(into.Type(), len(items), len(items)))
	for i, item := range items {
		if err := c.decode(item, into.Index(i)); err != nil {
			return fmt.Errorf("item %d: %w", i, err)
		}
	}
	return nil
}

func (c *Client) decodeMap(raw json.RawMessage, into reflect.Value) error {
	var items map[string]json.RawMessage
	if err := json.Unmarshal(raw, &items); err != nil {
		return err
	}
	into.Set(reflect.MakeMap(into.Type()))
	for key, item := range items {
		value := reflect.New(into.Type().Elem()).Elem()
		if err := c.decode(item, value); err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
		into.SetMapIndex(reflect.ValueOf(key), value)
	}
	return nil
}

func (c *Client) decodeObject(raw json.RawMessage, into reflect.Value) error {
	var object map[string]json.RawMessage
	if err := json.Unmarshal(raw, &object); err != nil {
		return err
	}
	for field := range taggedFields(into) {
		if err := c.decode(object[field.key], field.value); err != nil {
			return fmt.Errorf("%s: %w", field.key, err)
		}
	}
	return nil
}

// decodeTime takes a time with no zone, or a bare date, as UTC.
func decodeTime(raw json.RawMessage, into *time.Time) error {
	var text string
	if err := json.Unmarshal(raw, &text); err != nil {
		return err
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateOnly} {
		if parsed, err := time.Parse(layout, text); err == nil {
			*into = parsed.UTC()
			return nil
		}
	}
	return fmt.Errorf("%q is not a time", text)
}

// taggedField is a field of a generated struct.
type taggedField struct {
	key      string
	optional bool // left out when it is zero
	value    reflect.Value
}

func taggedFields(structure reflect.Value) iter.Seq[taggedField] {
	return func(yield func(taggedField) bool) {
		for field, value := range structure.Fields() {
			key := field.Tag.Get("client")
			if key != "" && !yield(taggedField{key, field.Tag.Get("optional") == "true", value}) {
				return
			}
		}
	}
}
