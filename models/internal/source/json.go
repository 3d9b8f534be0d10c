package source

import (
	"encoding/json"
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"
)

// isJSON reports whether text is a JSON object or array. The YAML library refuses some of those.
func isJSON(text string) bool {
	start := strings.TrimLeft(text, " \t\n")
	return (strings.HasPrefix(start, "{") || strings.HasPrefix(start, "[")) && json.Valid([]byte(text))
}

// parseJSON reads valid JSON into the YAML library's nodes, which keep lines, order and repeated keys.
func parseJSON(text string) *yaml.Node {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	open, line, read := []*yaml.Node{{}}, 1, int64(0)
	for {
		token, err := decoder.Token()
		if err != nil { // which is its end
			return open[0].Content[0]
		}
		line, read = line+strings.Count(text[read:decoder.InputOffset()], "\n"), decoder.InputOffset()
		node, parent := &yaml.Node{Kind: yaml.ScalarNode, Line: line}, open[len(open)-1]
		switch token {
		case json.Delim('}'), json.Delim(']'):
			open = open[:len(open)-1]
			continue
		case json.Delim('{'):
			node.Kind, open = yaml.MappingNode, append(open, node)
		case json.Delim('['):
			node.Kind, open = yaml.SequenceNode, append(open, node)
		case nil:
		default:
			if _, isText := token.(string); isText {
				node.Style = yaml.DoubleQuotedStyle
			}
			node.Value = fmt.Sprint(token)
		}
		parent.Content = append(parent.Content, node)
	}
}
