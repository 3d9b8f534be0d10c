package codec

import "github.com/gantry-ws/gantry/lazr/core"

// Bounds limit the JSON that a client sends.
type Bounds struct {
	Depth int // of arrays and objects within each other
	Items int // of one array or object
}

// ListsOfValues is how many of the longest lists a whole document may amount to.
const ListsOfValues = 25

// Check refuses JSON that is beyond the bounds, before any memory is spent on it.
func (b Bounds) Check(data []byte) error {
	var commas []int // of each array or object that is open
	values := 0
	for i, quoted := 0, false; i < len(data); i++ {
		if c := data[i]; !quoted && (c == ',' || c == '[' || c == '{') {
			if values++; values > b.Items*ListsOfValues {
				return reasonf("The JSON has over %d values in all.", b.Items*ListsOfValues)
			}
		}
		switch c, top := data[i], len(commas)-1; {
		case quoted && c == '\\':
			i++
		case quoted || c == '"':
			quoted = quoted != (c == '"')
		case c == '[' || c == '{':
			if commas = append(commas, 0); len(commas) > b.Depth {
				return reasonf("The JSON is nested over %d deep.", b.Depth)
			}
		case top < 0:
		case c == ']' || c == '}':
			commas = commas[:top]
		case c == ',':
			if commas[top]++; commas[top] >= b.Items {
				return b.tooLong()
			}
		}
	}
	return nil
}

func (b Bounds) tooLong() error { return reasonf("A list or map has over %d items.", b.Items) }

// BoundsOf returns the part of a service's limits that is about JSON.
func BoundsOf(limits core.Limits) Bounds { return Bounds{Depth: limits.Depth, Items: limits.Items} }
