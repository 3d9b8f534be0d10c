package store

import (
	"database/sql/driver"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"
	"modernc.org/sqlite"
)

// These functions give text whose bytes sort as a value should. Indexes hold what they
// give, so that must never change.
func init() {
	for name, key := range map[string]func(string) string{"lazr_lower": lowerCase, "lazr_decimal": decimalKey} {
		sqlite.MustRegisterDeterministicScalarFunction(name, 1, func(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
			switch value := args[0].(type) {
			case nil:
				return nil, nil
			case []byte:
				return key(string(value)), nil
			default:
				return key(fmt.Sprint(value)), nil
			}
		})
	}
}

// lowerCase agrees with ICU, which PostgreSQL uses.
func lowerCase(text string) string { return cases.Lower(language.Und).String(text) }

var decimalParts = regexp.MustCompile(`^\s*([-+]?)(\d*)\.?(\d*)(?:[eE]([-+]?\d{1,4}))?\s*$`)

// decimalKey is a sign, a magnitude and the digits, which run backwards below zero. What is no number sorts last.
func decimalKey(text string) string {
	parts := decimalParts.FindStringSubmatch(text)
	if parts == nil {
		return "3" + text
	}
	const middle = 500_000_000
	exponent, _ := strconv.Atoi(parts[4]) // 0 if there is none
	digits := strings.TrimLeft(parts[2]+parts[3], "0")
	magnitude := exponent + len(digits) - len(parts[3])
	switch digits = strings.TrimRight(digits, "0"); {
	case digits == "":
		return "1"
	case parts[1] != "-":
		return fmt.Sprintf("2%09d%s", middle+magnitude, digits)
	}
	return fmt.Sprintf("0%09d%s~", middle-magnitude, strings.Map(func(digit rune) rune { return '9' + '0' - digit }, digits))
}
