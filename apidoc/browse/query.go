package browse

import (
	"encoding/json"
	"maps"
	"net/url"
	"slices"
	"strings"
)

// query is a URL's parameters, with the protocol's spelt as ws.op is. Its methods leave it unchanged.
type query map[string][]string

// parseQuery leaves out blank values, and reports whether there were any.
func parseQuery(encoded string) (q query, hadBlanks bool, err error) {
	sent, err := url.ParseQuery(strings.ReplaceAll(encoded, ";", "%3B"))
	q = query{}
	for _, name := range slices.Sorted(maps.Keys(sent)) {
		key := name
		if rest, ok := strings.CutPrefix(name, "ws_"); ok {
			key = "ws." + rest
		}
		for _, value := range sent[name] {
			if value == "" {
				hadBlanks = true
			} else {
				q[key] = append(q[key], value)
			}
		}
	}
	return q, hadBlanks, err
}

func (q query) get(name string) string { return url.Values(q).Get(name) }

// names returns what a parameter lists, with commas or by being repeated.
func (q query) names(name string) []string {
	return strings.FieldsFunc(strings.Join(q[name], ","), func(c rune) bool { return c == ',' })
}

func (q query) with(name string, values ...string) query {
	changed := q.without(name)
	if len(values) > 0 {
		changed[name] = values
	}
	return changed
}

func (q query) without(names ...string) query {
	kept := query{}
	for name, values := range q {
		if !slices.Contains(names, name) {
			kept[name] = values
		}
	}
	return kept
}

// fromStart leaves out the position in a list, which another order or filter makes meaningless.
func (q query) fromStart() query { return q.without("ws.start", "memo") }

var readable = strings.NewReplacer("%2C", ",", "%2F", "/", "%3A", ":")

// String has its question mark, unless it is empty.
func (q query) String() string {
	if len(q) == 0 {
		return ""
	}
	return "?" + readable.Replace(url.Values(q).Encode())
}

// asArgument spells text so that the API, which unquotes JSON, reads it as it stands.
func asArgument(text string) string {
	if trimmed := strings.TrimSpace(text); trimmed != "" && trimmed != "null" && trimmed[0] != '"' {
		return text
	}
	quoted, _ := json.Marshal(text) // text always can be
	return string(quoted)
}
