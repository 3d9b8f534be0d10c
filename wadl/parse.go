package wadl

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxDepth bounds the recursion of everything that walks a parsed document.
const maxDepth = 100

// parse reads the root element of an XML document in UTF-8, or in UTF-16 with
// a byte order mark, which is how some shells save a command's output.
func parse(r io.Reader) (*element, error) {
	decoder := xml.NewDecoder(transform.NewReader(r, unicode.BOMOverride(transform.Nop)))
	decoder.Entity = xml.HTMLEntity // Launchpad declares some in a DOCTYPE, which the decoder skips
	decoder.CharsetReader = alreadyDecoded
	var open []*element
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil, errors.New("the document is not XML: it has no element")
		} else if err != nil {
			return nil, err
		}
		switch token := token.(type) {
		case xml.StartElement:
			e := &element{name: shortName(token.Name)}
			e.line, _ = decoder.InputPos()
			for _, a := range token.Attr {
				e.set(shortAttrName(a.Name), a.Value)
			}
			if len(open) == maxDepth {
				return nil, fmt.Errorf("line %d: elements are nested more than %d deep", e.line, maxDepth)
			} else if len(open) > 0 {
				open[len(open)-1].add(e)
			}
			open = append(open, e)
		case xml.EndElement:
			if len(open) == 1 {
				return open[0], nil
			}
			open = open[:len(open)-1]
		case xml.CharData:
			if len(open) > 0 {
				open[len(open)-1].say(string(token))
			}
		}
	}
}

func alreadyDecoded(charset string, input io.Reader) (io.Reader, error) {
	switch strings.ToLower(charset) {
	case "utf-16", "us-ascii", "ascii":
		return input, nil
	default:
		return nil, errors.New("save the document as UTF-8")
	}
}

func shortName(name xml.Name) string {
	switch name.Space {
	case wadlNamespace:
		return name.Local
	case ownNamespace:
		return own + name.Local
	default:
		return "{" + name.Space + "}" + name.Local
	}
}

func shortAttrName(name xml.Name) string {
	if name.Space == "" {
		return name.Local
	}
	return shortName(name)
}

// all returns the children with a name. Like first and attr, it accepts a nil
// element, so that calls can be chained.
func (e *element) all(name string) []*element {
	if e == nil {
		return nil
	}
	var found []*element
	for _, child := range e.children {
		if child.name == name {
			found = append(found, child)
		}
	}
	return found
}

func (e *element) first(name string) *element {
	if found := e.all(name); len(found) > 0 {
		return found[0]
	}
	return nil
}

// is reads a boolean attribute.
func (e *element) is(name string) bool {
	value := e.attr(name)
	return value == "true" || value == "1"
}

// fragment reads an attribute that refers to an id, as "#id" or "URL#id".
func (e *element) fragment(name string) string {
	_, id, _ := strings.Cut(e.attr(name), "#")
	return id
}

// content returns all the text inside an element. XHTML paragraphs and list
// items are set apart by line breaks.
func (e *element) content() string {
	if e == nil {
		return ""
	}
	var text strings.Builder
	text.WriteString(e.text)
	for _, child := range e.children {
		text.WriteString(child.content())
	}
	switch strings.TrimPrefix(e.name, "{http://www.w3.org/1999/xhtml}") {
	case "p", "pre", "li", "dd", "tr":
		text.WriteString("\n\n")
	case "th", "dt":
		text.WriteString(" ")
	}
	return text.String()
}
