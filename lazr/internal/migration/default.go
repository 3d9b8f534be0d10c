package migration

import (
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/sqltext"
)

const randomUUID = "{{random_uuid}}"

var constant = regexp.MustCompile(`^(?i:'(?:[^']|'')*'|[-+]?[\d.]+(e[-+]?\d+)?|true|false)$`)

// spellDefault makes a tag's default fit both databases.
func spellDefault(tagged string, held class) string {
	switch lower := strings.ToLower(tagged); {
	case lower == "" || lower == "null":
		return ""
	case slices.Contains([]string{"now()", "current_timestamp", "current_timestamp()", "transaction_timestamp()"}, lower):
		return "CURRENT_TIMESTAMP"
	case lower == "gen_random_uuid()" || lower == "uuid_generate_v4()":
		return randomUUID
	case held == boolClass && slices.Contains([]string{"true", "'true'", "'t'", "1"}, lower):
		return "TRUE"
	case held == boolClass && slices.Contains([]string{"false", "'false'", "'f'", "0"}, lower):
		return "FALSE"
	case held == decimalClass && constant.MatchString(tagged): // SQLite would round a number
		return sqltext.Literal(strings.Trim(tagged, "'"))
	case constant.MatchString(tagged):
		return escape(tagged)
	}
	return "(" + escape(tagged) + ")"
}

// plainDefault is plainValue for a template, as SQLite has it.
func plainDefault(value string) string { return plainValue(tokensOf(render(value, false))) }

// plainValue is equal for two spellings of a default.
func plainValue(value sqltext.Tokens) string {
	for len(value) > 2 && value.Are("(") && len(value[1:].List()[0]) == len(value)-2 {
		value = value[1 : len(value)-1]
	}
	var text string
	for _, token := range value {
		if token[0] != '\'' {
			token = strings.ToLower(token)
		}
		text += token
	}
	if number, isBool := map[string]string{"true": "1", "false": "0"}[text]; isBool {
		return number
	}
	if number, isNumber := new(big.Rat).SetString(strings.Trim(text, "'")); isNumber && constant.MatchString(strings.Trim(text, "'")) {
		if number.IsInt() {
			return number.RatString()
		}
		nearest, _ := number.Float64()
		return strconv.FormatFloat(nearest, 'g', -1, 64)
	}
	return text
}
