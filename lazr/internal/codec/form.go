package codec

import (
	"encoding/json"
	"errors"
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
	if len(values) != 1 {
		return nil, reasonf("Expected a single value, got %d.", len(values))
	}
	text := values[0]
	switch t.Kind {
	case describe.Text, describe.Enum, describe.Link, describe.Date, describe.DateTime:
		isChoice := slices.ContainsFunc(t.Choices, func(c describe.Choice) bool { return c.Title == text })
		isQuoted := strings.HasPrefix(text, `"`) && strings.HasSuffix(text, `"`)
		if isChoice || !isQuoted && text != "null" {
			return text, nil
		}
	}
	return jsonOrLiteral(text, bounds)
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
