package oauth

import (
	"net/url"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

const blanks = " \t"

// parseHeader reads what follows "OAuth " in an Authorization header, less the realm
// (section 3.5.1).
func parseHeader(text string) (wire.Params, error) {
	var params wire.Params
	for {
		if text = strings.TrimLeft(text, blanks+","); text == "" {
			return params, nil
		}
		rawName, rawValue, rest, ok := cutParam(text)
		if !ok {
			return nil, badRequest(`Malformed OAuth header: write its parameters as name="value", with commas between.`)
		}
		if text = rest; strings.EqualFold(rawName, "realm") {
			continue
		}
		name, nameErr := url.PathUnescape(rawName)
		value, valueErr := url.PathUnescape(rawValue)
		if nameErr != nil || valueErr != nil {
			return nil, badRequest("%s: Malformed percent-encoding.", codec.Excerpt(rawName))
		}
		params = append(params, wire.Param{Name: name, Text: value})
	}
}

// cutParam takes name="value" or name=value off the front of a list.
func cutParam(text string) (name, value, rest string, ok bool) {
	name, rest, ok = strings.Cut(text, "=")
	if name = strings.TrimRight(name, blanks); !ok || name == "" || strings.ContainsAny(name, blanks+`,"`) {
		return "", "", "", false
	}
	value, rest, ok = cutValue(strings.TrimLeft(rest, blanks))
	rest = strings.TrimLeft(rest, blanks)
	return name, value, rest, ok && (rest == "" || rest[0] == ',')
}

func cutValue(text string) (value, rest string, ok bool) {
	if !strings.HasPrefix(text, `"`) {
		if end := strings.IndexAny(text, blanks+`,"`); end >= 0 {
			return text[:end], text[end:], true
		}
		return text, "", true
	}
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '\\': // only a realm has these, since the rest are percent-encoded
			i++
		case '"':
			return text[1:i], text[i+1:], true
		}
	}
	return "", "", false
}
