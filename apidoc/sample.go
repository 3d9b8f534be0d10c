package apidoc

import (
	"bytes"
	"cmp"
	"encoding/json"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

func quote(text string) string {
	var quoted bytes.Buffer
	encoder := json.NewEncoder(&quoted)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // text into a buffer cannot fail
	return strings.TrimSpace(quoted.String())
}

// sampleValue returns JSON of a type, for where no example is declared.
func sampleValue(t *describe.Type) string {
	switch t.Kind {
	case describe.Text:
		return quote(cmp.Or(map[string]string{
			"email": "name@example.com", "uri": "https://example.com/", describe.UUIDFormat: "5f0c2a1e-7b3d-4c69-9a84-2d6e1f80b7c3",
			describe.DecimalFormat: sampleValue(&describe.Type{Kind: describe.Number, Limits: t.Limits}),
		}[t.Limits.Format], "text"))
	case describe.Integer, describe.Number:
		if least := t.Limits.ExclusiveMinimum; least != nil {
			return strconv.FormatFloat(*least+1, 'f', -1, 64)
		}
		return strconv.FormatFloat(*cmp.Or(t.Limits.Minimum, t.Limits.Maximum, new(1.0)), 'f', -1, 64)
	case describe.Boolean:
		return "true"
	case describe.DateTime:
		return `"2025-04-17T09:30:00.000000+00:00"`
	case describe.Date:
		return `"2025-04-17"`
	case describe.Enum:
		return quote(t.Choices[0].Title)
	case describe.List:
		if t.Elem.Kind == describe.Link {
			return "[]"
		}
		return "[" + sampleValue(t.Elem) + "]"
	case describe.Map:
		return `{"name": ` + sampleValue(t.Elem) + "}"
	case describe.Object:
		var keys []string
		for _, key := range t.Properties {
			if !key.Optional {
				keys = append(keys, quote(key.Name)+": "+sampleValue(key.Type))
			}
		}
		return "{" + strings.Join(keys, ", ") + "}"
	}
	return "{}"
}

// sampleEntry shows the shape of an entry's JSON, with the root left out of its links.
func (p *page) sampleEntry(entry *describe.Entry) string {
	self := "…" + entry.Path
	lines := []string{`"self_link": ` + quote(self), `"resource_type_link": ` + quote("…/#"+entry.Name)}
	for _, field := range entry.Fields {
		value := cmp.Or(field.Example, sampleValue(field.Type))
		switch field.Type.Kind {
		case describe.Link:
			value = quote("…" + p.Entry(field.Type.Of).Path)
		case describe.Batch, describe.File:
			value = quote("…/" + field.Name)
		}
		lines = append(lines, quote(field.Key())+": "+value)
	}
	return "{\n  " + strings.Join(append(lines, `"http_etag": "\"…\""`), ",\n  ") + "\n}"
}
