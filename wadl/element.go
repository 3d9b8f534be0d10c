package wadl

import (
	"bytes"
	"encoding/xml"
	"strings"
)

// element is an XML element, or a run of text if it has no name. Names in
// WADL's namespace are bare, and names in ours start with own.
type element struct {
	name     string
	attrs    []attribute
	children []*element
	text     string
	line     int // where it was read
}

type attribute struct{ name, value string }

// tag makes an element from its name and its attributes' names and values.
func tag(name string, attrs ...string) *element {
	e := &element{name: name}
	for i := 0; i < len(attrs); i += 2 {
		e.attrs = append(e.attrs, attribute{attrs[i], attrs[i+1]})
	}
	return e
}

// set adds an attribute, unless the value is empty.
func (e *element) set(name, value string) *element {
	if value != "" {
		e.attrs = append(e.attrs, attribute{name, value})
	}
	return e
}

// flag adds a boolean attribute, unless it is false.
func (e *element) flag(name string, value bool) *element {
	if value {
		e.set(name, "true")
	}
	return e
}

// add appends the children that are not nil.
func (e *element) add(children ...*element) *element {
	for _, child := range children {
		if child != nil {
			e.children = append(e.children, child)
		}
	}
	return e
}

// say appends text, unless it is empty.
func (e *element) say(text string) *element {
	if text != "" {
		e.add(&element{text: text})
	}
	return e
}

func (e *element) attr(name string) string {
	if e != nil {
		for _, a := range e.attrs {
			if a.name == name {
				return a.value
			}
		}
	}
	return ""
}

// render writes the element on lines of its own.
func (e *element) render(out *bytes.Buffer, depth int) {
	indent := strings.Repeat("  ", depth)
	out.WriteString(indent + "<" + e.name)
	for _, a := range e.attrs {
		out.WriteString(" " + a.name + `="` + escape(a.value) + `"`)
	}
	switch {
	case len(e.children) == 0:
		out.WriteString("/>\n")
		return
	case e.children[0].name == "":
		out.WriteString(">" + strings.ReplaceAll(escape(e.children[0].text), "&#xA;", "\n"))
	default:
		out.WriteString(">\n")
		for _, child := range e.children {
			child.render(out, depth+1)
		}
		out.WriteString(indent)
	}
	out.WriteString("</" + e.name + ">\n")
}

// escape makes text safe in content and between double quotes. A character
// that XML forbids becomes U+FFFD.
func escape(text string) string {
	var out strings.Builder
	_ = xml.EscapeText(&out, []byte(text)) // a Builder never fails
	return strings.ReplaceAll(out.String(), "&#39;", "'")
}
