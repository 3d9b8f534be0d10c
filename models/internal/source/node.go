package source

import (
	"encoding/json"
	"iter"
	"maps"
	"slices"
	"strings"
)

// Node is a YAML value that knows its place. Asking it for a kind that it is not
// refuses the upload through its [Report] and gives a zero value. A missing or null
// node gives zero values quietly.
type Node struct {
	Place
	report *Report
	kind   kind

	text  string // of a scalar, as written
	value any    // of a scalar: a string, bool, int64 or float64

	children []*Node  // of a list
	names    []string // of a map, in order
	byName   map[string]*Node
}

type kind int

const (
	missing kind = iota
	null
	scalar
	list
	mapping
)

// Exists reports whether the key was written, even with no value.
func (n *Node) Exists() bool { return n.kind != missing }

// IsNull reports whether the node is missing or null.
func (n *Node) IsNull() bool { return n.kind <= null }

// IsScalar reports whether the node is text, a number or a boolean.
func (n *Node) IsScalar() bool { return n.kind == scalar }

// IsText reports whether the node is a scalar that YAML reads as text.
func (n *Node) IsText() bool {
	_, isText := n.value.(string)
	return isText
}

// IsList reports whether the node is a list.
func (n *Node) IsList() bool { return n.kind == list }

// IsMap reports whether the node is a map.
func (n *Node) IsMap() bool { return n.kind == mapping }

// Warn adds a warning at the node's place.
func (n *Node) Warn(format string, args ...any) { n.report.Warn(n.Place, format, args...) }

// Refuse refuses the upload at the node's place.
func (n *Node) Refuse(format string, args ...any) { n.report.Refuse(n.Place, format, args...) }

func (n *Node) is(want kind, noun string) bool {
	if n.kind != want && !n.IsNull() {
		n.Refuse("expected %s, found %s", noun, [...]string{scalar: "a single value", list: "a list", mapping: "a map"}[n.kind])
	}
	return n.kind == want
}

// Text returns a scalar as it was written, so that 1.10 stays 1.10.
func (n *Node) Text() string {
	if n.is(scalar, "text") {
		return n.text
	}
	return ""
}

// Bool reads a boolean, quoted or not.
func (n *Node) Bool() bool {
	typed, ok := n.AsBool()
	truth, _ := typed.value.(bool)
	if n.is(scalar, "true or false") && !ok {
		n.Refuse("expected true or false, found %q", n.text)
	}
	return truth
}

// Int reads an integer, quoted or not.
func (n *Node) Int() int64 {
	typed, ok := n.AsInt()
	number, _ := typed.value.(int64)
	if n.is(scalar, "a whole number") && !ok {
		n.Refuse("expected a whole number, found %q", n.text)
	}
	return number
}

// Items returns a list's items.
func (n *Node) Items() []*Node {
	n.is(list, "a list")
	return n.children
}

// OneOrMore returns a list's items, or a lone value as a list of one.
func (n *Node) OneOrMore() []*Node {
	if n.IsNull() || n.IsList() {
		return n.children
	}
	return []*Node{n}
}

// Words returns the distinct, trimmed texts of some nodes, less the empty ones.
func Words(nodes []*Node) []string {
	words, seen := []string{}, map[string]bool{"": true}
	for _, node := range nodes {
		if word := strings.TrimSpace(node.Text()); !seen[word] {
			words, seen[word] = append(words, word), true
		}
	}
	return words
}

// Entries yields a map's entries in the order written.
func (n *Node) Entries() iter.Seq2[string, *Node] {
	n.is(mapping, "a map")
	return func(yield func(string, *Node) bool) {
		for _, name := range slices.Clone(n.names) {
			if !yield(name, n.byName[name]) {
				return
			}
		}
	}
}

// Len returns how many entries or items there are.
func (n *Node) Len() int { return len(n.names) + len(n.children) }

// Get returns a map's entry, which is a missing node if there is none.
func (n *Node) Get(name string) *Node {
	if n.is(mapping, "a map") && n.byName[name] != nil {
		return n.byName[name]
	}
	return &Node{Place: n.within(name, n.Line), report: n.report}
}

// Or returns the node, or another if it is missing or null.
func (n *Node) Or(other *Node) *Node {
	if n.IsNull() && other.Exists() {
		return other
	}
	return n
}

// Copy returns a map with the same entries and place, that Set and Remove can change.
func (n *Node) Copy() *Node {
	n.is(mapping, "a map")
	clone := &Node{Place: n.Place, report: n.report, kind: mapping, names: slices.Clone(n.names), byName: map[string]*Node{}}
	maps.Copy(clone.byName, n.byName)
	return clone
}

// Set adds or replaces an entry of a map.
func (n *Node) Set(name string, value *Node) {
	if n.byName[name] == nil {
		n.names = append(n.names, name)
	}
	n.byName[name] = value
}

// Remove removes entries of a map.
func (n *Node) Remove(names ...string) {
	for _, name := range names {
		delete(n.byName, name)
	}
	n.names = slices.DeleteFunc(n.names, func(name string) bool { return n.byName[name] == nil })
}

// NewText returns text with the node's place.
func (n *Node) NewText(text string) *Node {
	return &Node{Place: n.Place, report: n.report, kind: scalar, text: text, value: text}
}

// NewList returns a list with the node's place.
func (n *Node) NewList(items ...*Node) *Node {
	return &Node{Place: n.Place, report: n.report, kind: list, children: items}
}

// JSON returns the node as JSON, with keys in the order written.
func (n *Node) JSON() json.RawMessage { return n.appendJSON(nil) }

func (n *Node) appendJSON(buf []byte) []byte {
	if n.kind != list && n.kind != mapping {
		encoded, _ := json.Marshal(n.value) // resolve gives only what JSON can hold
		return append(buf, encoded...)
	}
	brackets := map[kind]string{list: "[]", mapping: "{}"}[n.kind]
	buf = append(buf, brackets[0])
	for i := range n.Len() {
		if i > 0 {
			buf = append(buf, ',')
		}
		if n.kind == list {
			buf = n.children[i].appendJSON(buf)
		} else {
			buf = n.byName[n.names[i]].appendJSON(append(n.NewText(n.names[i]).appendJSON(buf), ':'))
		}
	}
	return append(buf, brackets[1])
}

// NewMap returns an empty map with the node's place.
func (n *Node) NewMap() *Node {
	return &Node{Place: n.Place, report: n.report, kind: mapping, byName: map[string]*Node{}}
}
