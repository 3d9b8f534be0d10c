package browse

import (
	"bytes"
	"encoding/json"
	"strconv"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// Larger JSON than this is not laid out, but folded away as text.
const mostLaidOutBytes, mostLaidOutDepth = 4 << 10, 4

// keyed is a member of an object, or a numbered item of an array.
type keyed struct {
	value
	Key string
}

// showStructure is for an object or an array. Entries, as in a job's result, become links.
func (v *visit) showStructure(raw json.RawMessage) value {
	var r record
	var b batch
	if json.Unmarshal(raw, &r) == nil && v.isOurs(r) {
		return v.linkTo(r)
	}
	shown := value{Look: structure, Text: string(raw)}
	if json.Unmarshal(raw, &b) == nil && len(b.Entries) > 0 && v.isOurs(b.Entries[0]) && b.Next == "" {
		for _, entry := range b.Entries {
			shown.Items = append(shown.Items, v.linkTo(entry))
		}
		return shown
	}
	if len(raw) <= mostLaidOutBytes && depthOf(raw) <= mostLaidOutDepth {
		shown.Keys = v.members(raw)
	}
	shown.Text = indented(raw)
	return shown
}

func (v *visit) isOurs(r record) bool {
	_, ours := v.pathOf(r.text("self_link"))
	return ours && v.Version.Entry(typeNameIn(r.text("resource_type_link"))) != nil
}

// members keeps the order of keys.
func (v *visit) members(raw json.RawMessage) (members []keyed) {
	decoder := json.NewDecoder(bytes.NewReader(raw))
	opening, _ := decoder.Token() // the JSON has been parsed, so nothing here fails
	for opening != nil && decoder.More() {
		key := strconv.Itoa(len(members) + 1)
		if opening == json.Delim('{') {
			name, _ := decoder.Token()
			key, _ = name.(string)
		}
		var member json.RawMessage
		if decoder.Decode(&member) != nil {
			break
		}
		members = append(members, keyed{v.show(member, "", guessType(member)), key})
	}
	return members
}

// guessType is for JSON that has no description.
func guessType(raw json.RawMessage) *describe.Type {
	var texts []string
	if json.Unmarshal(raw, &texts) == nil {
		return &describe.Type{Kind: describe.List, Elem: &describe.Type{Kind: describe.Text}}
	}
	return &describe.Type{Kind: describe.Any}
}

func depthOf(raw json.RawMessage) (deepest int) {
	decoder, depth := json.NewDecoder(bytes.NewReader(raw)), 0
	decoder.UseNumber()
	for token, err := decoder.Token(); err == nil; token, err = decoder.Token() {
		switch token {
		case json.Delim('{'), json.Delim('['):
			depth++
			deepest = max(deepest, depth)
		case json.Delim('}'), json.Delim(']'):
			depth--
		}
	}
	return deepest
}

// indented leaves JSON as it is if it is so deep that its indents could be far larger than itself.
func indented(raw json.RawMessage) string {
	const mostDepth = 8
	var text bytes.Buffer
	if depthOf(raw) > mostDepth || json.Indent(&text, raw, "", "  ") != nil {
		return string(raw)
	}
	return text.String()
}
