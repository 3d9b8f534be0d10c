// Package urlpattern parses path patterns such as "/~{owner.name}/+book/{title}",
// which serve both to find an entry and to write its link.
package urlpattern

import (
	"fmt"
	"net/url"
	"regexp"
	"strings"
)

// Pattern is a sequence of path segments.
type Pattern []Segment

// Segment is fixed text, then at most one variable.
type Segment struct {
	Fixed    string
	Variable string
}

var segmentSyntax = regexp.MustCompile(`^([A-Za-z0-9~+@_.-]*)(?:\{([A-Za-z0-9_.]+)\})?$`)

// Parse reads a pattern.
func Parse(text string) (Pattern, error) {
	rest, rooted := strings.CutPrefix(text, "/")
	if !rooted {
		return nil, fmt.Errorf("start the path %q with a slash", text)
	}
	var pattern Pattern
	for part := range strings.SplitSeq(rest, "/") {
		match := segmentSyntax.FindStringSubmatch(part)
		if match == nil || part == "" || part == "." || part == ".." {
			return nil, fmt.Errorf("the path %q has the segment %q; write each as text, {field} or text{field}", text, part)
		}
		pattern = append(pattern, Segment{Fixed: match[1], Variable: match[2]})
	}
	return pattern, nil
}

// Variables returns the names of the variables, in order.
func (p Pattern) Variables() []string {
	var names []string
	for _, segment := range p {
		if segment.Variable != "" {
			names = append(names, segment.Variable)
		}
	}
	return names
}

// Shape is equal for patterns that match the same paths.
func (p Pattern) Shape() string {
	return string(p.Append(nil, func(buf []byte, _ int) []byte { return append(buf, '*') }))
}

// Looseness is higher for a pattern that leaves more to its variables.
func (p Pattern) Looseness() int {
	looseness := 0
	for _, segment := range p {
		switch {
		case segment.Variable != "" && segment.Fixed == "":
			looseness += 2
		case segment.Variable != "":
			looseness++
		}
	}
	return looseness
}

// Match returns the variables' values if the decoded segments start with the pattern.
func (p Pattern) Match(segments []string) (values []string, ok bool) {
	if len(segments) < len(p) {
		return nil, false
	}
	for i, segment := range p {
		value, ok := strings.CutPrefix(segments[i], segment.Fixed)
		switch {
		case ok && segment.Variable == "" && value == "":
		case ok && segment.Variable != "" && IsName(value):
			values = append(values, value)
		default:
			return nil, false
		}
	}
	return values, true
}

// IsName reports whether text can be a variable's value. Clients and proxies
// rewrite dot segments, and a leading plus marks a fixed one.
func IsName(text string) bool {
	return text != "" && text != "." && text != ".." && text[0] != '+'
}

// Append appends the path, with no leading slash. It calls value to append each
// variable, by its position among the variables.
func (p Pattern) Append(buf []byte, value func(buf []byte, position int) []byte) []byte {
	position := 0
	for i, segment := range p {
		if i > 0 {
			buf = append(buf, '/')
		}
		buf = append(buf, segment.Fixed...)
		if segment.Variable != "" {
			buf = value(buf, position)
			position++
		}
	}
	return buf
}

// Split decodes the segments of an escaped path that has no leading slash. A
// final slash makes no difference.
func Split(escaped string) ([]string, error) {
	if escaped = strings.TrimSuffix(escaped, "/"); escaped == "" {
		return nil, nil
	}
	segments := strings.Split(escaped, "/")
	for i, segment := range segments {
		var err error
		if segments[i], err = url.PathUnescape(segment); err != nil {
			return nil, err
		}
	}
	return segments, nil
}

// AppendEscaped percent-encodes all but RFC 3986's unreserved characters, which
// makes text safe in a path, a query, a header and a JSON string alike.
func AppendEscaped(buf []byte, text string) []byte {
	const hex = "0123456789ABCDEF"
	for i := range len(text) {
		switch c := text[i]; {
		case 'a' <= c && c <= 'z', 'A' <= c && c <= 'Z', '0' <= c && c <= '9', c == '-', c == '.', c == '_', c == '~':
			buf = append(buf, c)
		default:
			buf = append(buf, '%', hex[c>>4], hex[c&15])
		}
	}
	return buf
}

// AppendNormal appends a path that a client escaped, escaping too what Go lets
// pass and stricter clients do not.
func AppendNormal(buf []byte, escaped string) []byte {
	for i := range len(escaped) {
		if c := escaped[i]; c == '/' || c == '%' || c == '+' {
			buf = append(buf, c)
		} else {
			buf = AppendEscaped(buf, escaped[i:i+1])
		}
	}
	return buf
}
