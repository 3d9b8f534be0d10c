package codec

import (
	"database/sql/driver"
	"reflect"
)

// NullOf returns the type that a struct such as sql.NullString holds beside its Valid.
func NullOf(t reflect.Type) (inner reflect.Type, isNull bool) {
	if t.Kind() != reflect.Struct || t.NumField() != 2 || !t.Field(0).IsExported() || !implements[driver.Valuer](t) {
		return nil, false
	}
	valid := t.Field(1)
	return t.Field(0).Type, valid.Name == "Valid" && valid.Type.Kind() == reflect.Bool && valid.Tag.Get("json") == ""
}

// PlainType returns what a pointer, or a struct such as sql.NullString, holds. Any other type is its own.
func PlainType(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if inner, isNull := NullOf(t); isNull {
		return inner
	}
	return t
}

// Plain is [PlainType] for a value. It is invalid for null.
func Plain(v reflect.Value) reflect.Value {
	if v = reflect.Indirect(v); !v.IsValid() {
		return v
	}
	switch _, isNull := NullOf(v.Type()); {
	case !isNull:
		return v
	case v.Field(1).Bool():
		return v.Field(0)
	}
	return reflect.Value{}
}

// orNull makes a codec for a pointer, or for a struct such as sql.NullString, from that of what it holds.
func orNull(inner *Codec) *Codec {
	inner.Type.Nullable = true
	held := func(v reflect.Value) (_ reflect.Value, valid bool) {
		if v.Kind() == reflect.Pointer {
			return v.Elem(), !v.IsNil()
		}
		return v.Field(0), v.Field(1).Bool()
	}
	return &Codec{
		Type: inner.Type, inner: inner,
		encode: func(buf []byte, v reflect.Value) []byte {
			if value, valid := held(v); valid {
				return inner.encode(buf, value)
			}
			return append(buf, "null"...)
		},
		decode: func(value any, dst reflect.Value) error {
			if dst.Kind() == reflect.Pointer {
				dst.Set(reflect.New(inner.GoType))
			} else {
				dst.Field(1).SetBool(true)
			}
			into, _ := held(dst)
			return inner.decode(value, into)
		},
		check: func(v reflect.Value) error {
			if value, valid := held(v); valid {
				return inner.Check(value)
			}
			return nil
		},
	}
}
