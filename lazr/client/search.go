package client

import "reflect"

// Search keeps the entries whose searchable text has every word of a text, whatever its
// case and accents. Give it once, with all the words.
func Search(text string) Query {
	encoded, err := encodeJSON(reflect.ValueOf(text))
	return Query{"ws.search", encoded, err}
}
