package clientgen

import (
	"go/token"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// goName turns any text into an exported identifier.
func goName(text string) string {
	name := camelCase(text)
	if !token.IsExported(name) {
		name = "X" + name
	}
	return name
}

// camelCase joins the words of a text, each capitalized, and drops the rest.
func camelCase(text string) string {
	var name strings.Builder
	for _, word := range words(text) {
		if upper := strings.ToUpper(word); isInitialism(upper) {
			name.WriteString(upper)
		} else {
			letters := []rune(word)
			letters[0] = unicode.ToUpper(letters[0])
			name.WriteString(string(letters))
		}
	}
	return name.String()
}

// words splits at whatever cannot be in an identifier, and where a capital
// follows a small letter.
func words(text string) []string {
	var spaced strings.Builder
	var previous rune
	for _, r := range text {
		if unicode.IsUpper(r) && unicode.IsLower(previous) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(r)
		previous = r
	}
	return strings.FieldsFunc(spaced.String(), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

func isInitialism(word string) bool {
	return slices.Contains([]string{"API", "HTML", "HTTP", "HTTPS", "ID", "IP", "JSON", "SSH", "URI", "URL", "UUID", "XML"}, word)
}

// scope is the identifiers that are taken in a package or a type.
type scope map[string]bool

func newScope(reserved ...string) scope {
	s := scope{}
	for _, name := range reserved {
		s[name] = true
	}
	return s
}

// claim takes a name. If that is taken it adds the suffix, and then a number.
func (s scope) claim(name, suffix string) string {
	free := name
	if s[free] {
		free = name + suffix
	}
	for n := 2; s[free]; n++ {
		free = name + suffix + strconv.Itoa(n)
	}
	s[free] = true
	return free
}

// claimMethod also avoids the names to which go vet allows only one signature.
func (s scope) claimMethod(name string) string {
	if slices.Contains([]string{
		"As", "Format", "GobDecode", "GobEncode", "Is", "MarshalJSON", "MarshalXML", "ReadByte", "ReadFrom", "ReadRune",
		"Scan", "Seek", "UnmarshalJSON", "UnmarshalXML", "UnreadByte", "UnreadRune", "Unwrap", "WriteByte", "WriteTo",
	}, name) {
		s[name] = true
	}
	return s.claim(name, "Op")
}
