package source

// Size is how much a node is once it is written out. Aliases and inheritance can make that far
// more than its file.
type Size struct {
	Values int
	Bytes  int // as JSON, roughly
}

// Add adds another size.
func (s *Size) Add(other Size) { s.Values, s.Bytes = s.Values+other.Values, s.Bytes+other.Bytes }

// Size measures the node, but stops once it is over some bytes.
func (n *Node) Size(most int) Size {
	size := Size{Values: 1, Bytes: jsonLength(n.text)}
	for i := 0; i < n.Len() && size.Bytes <= most; i++ {
		if n.kind == list {
			size.Add(n.children[i].Size(most - size.Bytes))
		} else {
			size.Bytes += jsonLength(n.names[i])
			size.Add(n.byName[n.names[i]].Size(most - size.Bytes))
		}
	}
	return size
}

// jsonLength is the length of text with its escapes, its quotes and a separator.
func jsonLength(text string) int {
	length := len(text) + 3
	for i := range len(text) {
		switch c := text[i]; {
		case c == '"' || c == '\\' || c == '\n' || c == '\t':
			length++
		case c < ' ' || c == '<' || c == '>' || c == '&':
			length += 5
		}
	}
	return length
}
