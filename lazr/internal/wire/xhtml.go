package wire

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"maps"
	"slices"
)

// EntryAsXHTML renders an entry's JSON as a definition list. Being made from the
// JSON, it can show nothing that the JSON hides.
func EntryAsXHTML(entry []byte) []byte {
	var fields map[string]json.RawMessage
	_ = json.Unmarshal(entry, &fields) // the engine has just encoded it
	page := []byte(`<dl xmlns="http://www.w3.org/1999/xhtml">` + "\n")
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		page = append(page, "<dt>"+key+"</dt><dd>"...)
		page = append(append(page, ValueAsXHTML(fields[key])...), "</dd>\n"...)
	}
	return append(page, "</dl>\n"...)
}

// ValueAsXHTML renders one JSON value as character data.
func ValueAsXHTML(value []byte) []byte {
	var text string
	if json.Unmarshal(value, &text) == nil { // null leaves it empty
		value = []byte(text)
	}
	var escaped bytes.Buffer
	_ = xml.EscapeText(&escaped, value) // a buffer cannot fail
	return escaped.Bytes()
}
