package wire

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"maps"
	"slices"
)

// MemoryPerXHTMLByte is what rendering takes for each byte of JSON, of which an escape can make five.
const MemoryPerXHTMLByte = 12

// EntryAsXHTML renders an entry's JSON as a definition list. Being made from the
// JSON, it can show nothing that the JSON hides.
func EntryAsXHTML(entry []byte) []byte {
	var fields map[string]characterData
	_ = json.Unmarshal(entry, &fields) // the engine has just encoded it
	parts := [][]byte{[]byte(`<dl xmlns="http://www.w3.org/1999/xhtml">` + "\n")}
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		parts = append(parts, []byte("<dt>"+key+"</dt><dd>"), fields[key], []byte("</dd>\n"))
	}
	return bytes.Join(append(parts, []byte("</dl>\n")), nil)
}

type characterData []byte

func (d *characterData) UnmarshalJSON(value []byte) error {
	*d = ValueAsXHTML(value)
	return nil
}

// ValueAsXHTML renders one JSON value as character data.
func ValueAsXHTML(value []byte) []byte {
	var text string
	if json.Unmarshal(value, &text) == nil { // null leaves it empty
		value = []byte(text)
	}
	var size byteCount // measured first, since a buffer that grows leaves as much again behind
	_ = xml.EscapeText(&size, value)
	escaped := bytes.NewBuffer(make([]byte, 0, size))
	_ = xml.EscapeText(escaped, value) // neither writer can fail
	return escaped.Bytes()
}

type byteCount int

func (c *byteCount) Write(p []byte) (int, error) {
	*c += byteCount(len(p))
	return len(p), nil
}
