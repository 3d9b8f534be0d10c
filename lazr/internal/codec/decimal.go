package codec

import (
	"database/sql/driver"
	"encoding/json"
	"math/big"
	"reflect"
	"regexp"
	"strconv"

	"github.com/gantry-ws/gantry/lazr/describe"
)

var decimalSyntax = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)(?:[eE][-+]?0*(\d+))?$`)

// checkDecimal bounds the digits and the exponent, or a few bytes could spell gigabytes.
func checkDecimal(text string) error {
	const maxDigits, maxExponentDigits = 200, 2
	switch parts := decimalSyntax.FindStringSubmatch(text); {
	case parts == nil:
		return reason(`Expected a decimal number, such as "12.50".`)
	case len(parts[1]) > maxDigits || len(parts[2]) > maxExponentDigits:
		return reason("The value is out of range.")
	}
	return nil
}

// IsDecimal reports whether a type is like decimal.Decimal, from whichever library, or only embeds one.
func IsDecimal(t reflect.Type) bool {
	if !MarshalsText(t) || !implements[driver.Valuer](t) {
		return false
	}
	return t.Name() == "Decimal" || t.Kind() == reflect.Struct && t.NumField() == 1 && t.Field(0).Anonymous && IsDecimal(t.Field(0).Type)
}

// Exact returns the value of an integer, a float or a decimal. It is nil for one that is no finite number.
func Exact(v reflect.Value) *big.Rat {
	var text string
	switch {
	case v.CanInt():
		return new(big.Rat).SetInt64(v.Int())
	case v.CanUint():
		return new(big.Rat).SetUint64(v.Uint())
	case v.CanFloat():
		text = strconv.FormatFloat(v.Float(), 'g', -1, v.Type().Bits())
	default:
		text = marshalText(v)
	}
	exact, _ := new(big.Rat).SetString(text)
	return exact
}

// decimalCodec sends text, which no client rounds. It also takes a JSON number, digit for digit.
func decimalCodec(constraints string) (*Codec, error) {
	limits, err := parseLimits(reflect.TypeFor[float64](), constraints)
	limits.Format = describe.DecimalFormat
	return &Codec{
		Type:   &describe.Type{Kind: describe.Text, Limits: limits},
		encode: appendMarshalled,
		decode: func(value any, dst reflect.Value) error {
			switch value := value.(type) {
			case string:
				return ParseText(value, dst)
			case json.Number:
				return ParseText(string(value), dst)
			}
			return mismatch(value, "str")
		},
		check: func(v reflect.Value) error {
			if err := checkDecimal(marshalText(v)); err != nil {
				return err
			}
			exact := Exact(v)
			return checkRange(limits, func(limit float64) int { return exact.Cmp(Exact(reflect.ValueOf(limit))) })
		},
	}, err
}
