package codec

import (
	"cmp"
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// FromForm returns the JSON value that a parameter of a form or query spells.
// It reads by the declared type, and once: guessing would turn 1.10 into 1.1.
func FromForm(t *describe.Type, values []string, bounds Bounds) (any, error) {
	if t.Kind == describe.List || t.Kind == describe.Map {
		return containerFromForm(t, values, bounds)
	}
	if t.Kind == describe.Boolean && len(values) == 2 { // a checked box, and the hidden false that stands in for it
		first, firstKnown := truthOf(values[0])
		if second, known := truthOf(values[1]); known && firstKnown {
			return first || second, nil
		}
	}
	if len(values) != 1 {
		return nil, reasonf("Expected a single value, got %d.", len(values))
	}
	text := values[0]
	if text == "None" && !canSpell(t, text) { // from Python's urlencode
		text = "null"
	}
	switch t.Kind {
	case describe.Boolean:
		if truth, known := truthOf(text); known {
			return truth, nil
		}
	case describe.Integer, describe.Number:
		text = asJSONNumber(text)
	case describe.Text, describe.Enum, describe.Link, describe.Date, describe.DateTime:
		isChoice := slices.ContainsFunc(t.Choices, func(c describe.Choice) bool { return c.Title == text })
		isQuoted := strings.HasPrefix(text, `"`) && strings.HasSuffix(text, `"`)
		if isChoice || !isQuoted && text != "null" {
			return text, nil
		}
	}
	return jsonOrLiteral(text, bounds)
}

// canSpell reports whether a word may be meant as a value of a type, and not as the lack of one.
func canSpell(t *describe.Type, word string) bool {
	isText := t.Kind == describe.Text && t.Limits.Format != describe.UUIDFormat && t.Limits.Format != describe.DecimalFormat
	return isText || t.Kind == describe.Any || slices.ContainsFunc(t.Choices, func(c describe.Choice) bool {
		return strings.EqualFold(c.Token, word) || strings.EqualFold(c.Title, word)
	})
}

// IsBlank reports whether a parameter gives no value of a type: it is an input that was left
// empty, or JavaScript's undefined. Text is never blank.
func IsBlank(t *describe.Type, text string) bool {
	if t.Kind == describe.List && text != "" {
		t = t.Elem
	}
	return (strings.TrimSpace(text) == "" || text == "undefined") && !canSpell(t, text)
}

func truthOf(text string) (truth, known bool) {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "true", "t", "on", "yes", "y", "1":
		return true, true
	case "false", "f", "off", "no", "n", "0":
		return false, true
	}
	return false, false
}

// decimal has a number's minus, its whole part less leading zeros, its fraction and its exponent.
// Either plus may have arrived as a space.
var decimal = regexp.MustCompile(`^(?:\+|(-))?0*(\d*)(?:\.(\d*))?(?:[eE][+ ]?(-?\d+))?$`)

// asJSONNumber respells such numbers as +5, 007 and .5, and leaves other text as it is.
func asJSONNumber(text string) string {
	parts := decimal.FindStringSubmatch(strings.TrimSpace(text))
	if mantissa, _, _ := strings.Cut(strings.ToLower(text), "e"); parts == nil || !strings.ContainsAny(mantissa, "0123456789") {
		return text
	}
	number := parts[1] + cmp.Or(parts[2], "0")
	if parts[3] != "" {
		number += "." + parts[3]
	}
	if parts[4] != "" {
		number += "e" + parts[4]
	}
	return number
}

func jsonOrLiteral(text string, bounds Bounds) (any, error) {
	if err := bounds.Check([]byte(text)); err != nil && json.Valid([]byte(text)) {
		return nil, err
	}
	value, err := ParseJSON([]byte(text))
	if err == nil || errors.Is(err, errBadUnicode) {
		return value, err
	}
	return text, nil
}

// containerFromForm reads one JSON array or object, or else a parameter for each
// item: the item itself for a list, and "key,item" for a map.
func containerFromForm(t *describe.Type, values []string, bounds Bounds) (any, error) {
	if len(values) > bounds.Items {
		return nil, bounds.tooLong()
	}
	if len(values) == 1 {
		whole, err := jsonOrLiteral(values[0], bounds)
		_, isList := whole.([]any)
		_, isMap := whole.(map[string]any)
		if whole == nil || isList && t.Kind == describe.List || isMap && t.Kind == describe.Map {
			return whole, err
		}
		if values[0] == "None" && !canSpell(t.Elem, "None") {
			return nil, nil
		}
	}
	list, object := []any{}, map[string]any{}
	for _, text := range values {
		var key string
		if t.Kind == describe.Map {
			var paired bool
			if key, text, paired = strings.Cut(text, ","); !paired {
				return nil, reason(`Expected a JSON object, or "key,value" pairs.`)
			}
		}
		item, err := FromForm(t.Elem, []string{text}, bounds)
		if err != nil {
			return nil, err
		}
		list, object[key] = append(list, item), item
	}
	if t.Kind == describe.Map {
		return object, nil
	}
	return list, nil
}
