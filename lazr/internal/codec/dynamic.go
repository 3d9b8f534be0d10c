package codec

import (
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"strconv"
	"strings"
)

// Replacer finds the structs within interfaces that must not be left to encoding/json,
// which would send their every field.
type Replacer struct {
	Wants func(reflect.Type) bool
	// With takes a pointer to such a struct, and returns its JSON.
	With func(pointer reflect.Value) (json.RawMessage, error)
}

// Replace returns a copy of a value with those structs replaced.
func (c *Codec) Replace(v reflect.Value, r Replacer) (_ reflect.Value, err error) {
	if !c.Dynamic || v.IsZero() {
		return v, nil
	}
	copied := reflect.New(v.Type()).Elem()
	copied.Set(v)
	replace := func(inner *Codec, v reflect.Value) reflect.Value {
		if err == nil {
			v, err = inner.Replace(v, r)
		}
		return v
	}
	switch v.Kind() {
	case reflect.Interface:
		plain, changed, err := r.walk(v, 0)
		if changed && err == nil {
			copied.Set(reflect.ValueOf(plain))
		}
		return copied, err
	case reflect.Pointer:
		copied.Set(reflect.New(v.Type().Elem()))
		copied.Elem().Set(replace(c.inner, v.Elem()))
	case reflect.Slice:
		copied.Set(reflect.MakeSlice(v.Type(), v.Len(), v.Len()))
		for i := range v.Len() {
			copied.Index(i).Set(replace(c.inner, v.Index(i)))
		}
	case reflect.Map:
		copied.Set(reflect.MakeMap(v.Type()))
		for key, item := range v.Seq2() {
			copied.SetMapIndex(key, replace(c.inner, item))
		}
	default:
		for _, p := range c.properties {
			copied.FieldByIndex(p.index).Set(replace(p.codec, v.FieldByIndex(p.index)))
		}
	}
	return copied, err
}

// maxDepth stops the walk of a value that contains itself.
const maxDepth = 10_000

// walk returns what encoding/json may be given in place of a value. Each container on the
// way to a wanted struct becomes a plain list or map.
func (r Replacer) walk(v reflect.Value, depth int) (plain any, changed bool, err error) {
	if depth > maxDepth {
		return nil, false, errors.New("a value contains itself")
	}
	inner := func(v reflect.Value) any {
		if err != nil {
			return nil
		}
		var replaced bool
		plain, replaced, err = r.walk(v, depth+1)
		changed = changed || replaced
		return plain
	}
	switch kind := v.Kind(); {
	case (kind == reflect.Interface || kind == reflect.Pointer) && !v.IsNil():
		plain = inner(v.Elem())
	case kind == reflect.Struct && r.Wants(v.Type()):
		plain, err = r.With(pointerTo(v))
		changed = true
	case marshalsItself(v):
	case kind == reflect.Slice || kind == reflect.Array:
		list := make([]any, v.Len())
		for i := range list {
			list[i] = inner(v.Index(i))
		}
		plain = list
	case kind == reflect.Map:
		object := map[string]any{}
		for key, item := range v.Seq2() {
			object[keyText(key)] = inner(item)
		}
		plain = object
	case kind == reflect.Struct:
		plain = fieldsOf(v, inner)
	}
	if !changed && v.CanInterface() {
		if plain = v.Interface(); v.CanAddr() {
			plain = v.Addr().Interface()
		}
	}
	return plain, changed, err
}

func marshalsItself(v reflect.Value) bool {
	t := v.Type()
	if v.CanAddr() {
		t = reflect.PointerTo(t)
	}
	return t.Implements(reflect.TypeFor[json.Marshaler]()) || t.Implements(reflect.TypeFor[encoding.TextMarshaler]())
}

func pointerTo(v reflect.Value) reflect.Value {
	pointer := reflect.New(v.Type())
	if v.CanInterface() { // or else it is embedded under a name that is not exported
		pointer.Elem().Set(v)
	}
	return pointer
}

func keyText(key reflect.Value) string {
	if marshaler, ok := key.Interface().(encoding.TextMarshaler); ok && key.Kind() != reflect.String {
		text, _ := marshaler.MarshalText() // a key that fails has no name
		return string(text)
	}
	if key.Kind() == reflect.String {
		return key.String()
	}
	if key.CanUint() {
		return strconv.FormatUint(key.Uint(), 10)
	}
	if key.CanInt() {
		return strconv.FormatInt(key.Int(), 10)
	}
	return fmt.Sprint(key)
}

// fieldsOf names a struct's fields as encoding/json does.
func fieldsOf(v reflect.Value, convert func(reflect.Value) any) map[string]any {
	promoted, own := map[string]any{}, map[string]any{}
	for field, value := range v.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case name == "-" && options == "", !field.IsExported() && !field.Anonymous:
		case field.Anonymous && name == "" && reflect.Indirect(value).Kind() == reflect.Struct:
			var keys map[string]json.RawMessage
			encoded, _ := json.Marshal(convert(value)) // what is no object has no keys to promote
			_ = json.Unmarshal(encoded, &keys)
			for key, item := range keys {
				promoted[key] = item
			}
		case !field.IsExported(), strings.Contains(options, "omit") && isEmpty(value):
		case name == "":
			own[field.Name] = convert(value)
		default:
			own[name] = convert(value)
		}
	}
	maps.Copy(promoted, own)
	return promoted
}

func isEmpty(v reflect.Value) bool {
	return v.IsZero() || (v.Kind() == reflect.Slice || v.Kind() == reflect.Map) && v.Len() == 0
}
