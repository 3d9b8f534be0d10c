package codec

import (
	"cmp"
	"encoding/json"
	"math"
	"reflect"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

func boolCodec() *Codec {
	return &Codec{
		Type:   &describe.Type{Kind: describe.Boolean},
		encode: func(buf []byte, v reflect.Value) []byte { return strconv.AppendBool(buf, v.Bool()) },
		decode: func(value any, dst reflect.Value) error {
			truth, ok := value.(bool)
			if !ok {
				return mismatch(value, "bool")
			}
			dst.SetBool(truth)
			return nil
		},
	}
}

func numberCodec(t reflect.Type, constraints string) (*Codec, error) {
	limits, err := parseLimits(reflect.TypeFor[float64](), constraints)
	if err != nil {
		return nil, err
	}
	codec := &Codec{
		Type:   &describe.Type{Kind: describe.Integer, Limits: limits},
		decode: decodeInteger,
		check: func(v reflect.Value) error {
			n := v.Convert(reflect.TypeFor[float64]()).Float()
			if math.IsNaN(n) || math.IsInf(n, 0) {
				return errOutOfRange
			}
			return checkRange(limits, func(limit float64) int { return cmp.Compare(n, limit) })
		},
	}
	switch zero := reflect.Zero(t); {
	case zero.CanInt():
		codec.encode = func(buf []byte, v reflect.Value) []byte { return strconv.AppendInt(buf, v.Int(), 10) }
	case zero.CanUint():
		codec.encode = func(buf []byte, v reflect.Value) []byte { return strconv.AppendUint(buf, v.Uint(), 10) }
	default:
		codec.Type.Kind, codec.encode, codec.decode = describe.Number, AppendFloat, decodeFloat
	}
	return codec, nil
}

const errOutOfRange = reason("The number is out of range.")

func isInteger(number json.Number) bool { return !strings.ContainsAny(string(number), ".eE") }

// asInteger respells a whole number such as 3.0 or 1e3, unless a float could have rounded it.
func asInteger(number json.Number) (json.Number, bool) {
	n, err := number.Float64()
	mantissa, _, _ := strings.Cut(strings.ToLower(string(number)), "e")
	digits := strings.Trim(strings.Replace(mantissa, ".", "", 1), "-0")
	whole := strconv.FormatFloat(n, 'f', 0, 64)
	return json.Number(whole), err == nil && math.Abs(n) < 1<<53 && n == math.Trunc(n) && digits == strings.Trim(whole, "-0")
}

// decodeInteger keeps unsigned values within int64 too, as databases do.
func decodeInteger(value any, dst reflect.Value) error {
	number, ok := value.(json.Number)
	if ok && !isInteger(number) {
		number, ok = asInteger(number)
	}
	if !ok {
		return mismatch(value, "int")
	}
	n, err := number.Int64()
	switch {
	case err == nil && dst.CanInt() && !dst.OverflowInt(n):
		dst.SetInt(n)
	case err == nil && dst.CanUint() && n >= 0 && !dst.OverflowUint(uint64(n)):
		dst.SetUint(uint64(n))
	default:
		return errOutOfRange
	}
	return nil
}

func decodeFloat(value any, dst reflect.Value) error {
	number, ok := value.(json.Number)
	if !ok {
		return mismatch(value, "float")
	}
	n, err := number.Float64()
	if err != nil || dst.OverflowFloat(n) {
		return errOutOfRange
	}
	dst.SetFloat(n)
	return nil
}

// AppendFloat appends a float as JSON, or null if it is no finite number.
func AppendFloat(buf []byte, v reflect.Value) []byte {
	n := v.Float()
	if math.IsNaN(n) || math.IsInf(n, 0) {
		return append(buf, "null"...)
	}
	format := byte('f')
	if size := math.Abs(n); size != 0 && (size < 1e-6 || size >= 1e21) {
		format = 'e'
	}
	return strconv.AppendFloat(buf, n, format, -1, v.Type().Bits())
}

// checkRange is told how a number compares with any limit.
func checkRange(limits describe.Limits, compare func(limit float64) int) error {
	bound := func(words string, limit float64) error {
		return reasonf("Must be %s %s.", words, strconv.FormatFloat(limit, 'f', -1, 64))
	}
	switch {
	case limits.Minimum != nil && compare(*limits.Minimum) < 0:
		return bound("at least", *limits.Minimum)
	case limits.Maximum != nil && compare(*limits.Maximum) > 0:
		return bound("at most", *limits.Maximum)
	case limits.ExclusiveMinimum != nil && compare(*limits.ExclusiveMinimum) <= 0:
		return bound("more than", *limits.ExclusiveMinimum)
	case limits.ExclusiveMaximum != nil && compare(*limits.ExclusiveMaximum) >= 0:
		return bound("less than", *limits.ExclusiveMaximum)
	}
	return nil
}
