package browse

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

var (
	wordBreaks = regexp.MustCompile(`([a-z0-9])([A-Z])|([A-Z])([A-Z][a-z])`)
	spellings  = map[string]string{"id": "ID", "url": "URL", "uri": "URI", "uris": "URIs", "http": "HTTP", "oauth": "OAuth", "sha256": "SHA-256"}
)

// words turns a name such as date_created or setQAAnswers into words.
func words(name string) string {
	parts := strings.Fields(strings.NewReplacer("_", " ", ".", " ").Replace(wordBreaks.ReplaceAllString(name, "$1$3 $2$4")))
	for i, part := range parts {
		if spelt, known := spellings[strings.ToLower(part)]; known {
			parts[i] = spelt
		} else if part != strings.ToUpper(part) {
			parts[i] = strings.ToLower(part)
		}
	}
	return strings.Join(parts, " ")
}

// heading is [words] with a capital.
func heading(name string) string {
	text := words(name)
	if first, size := utf8.DecodeRuneInString(text); size > 0 {
		return string(unicode.ToUpper(first)) + text[size:]
	}
	return text
}

// shortened cuts text to some characters.
func shortened(text string, most int) string {
	for at := range text {
		if most--; most < 0 {
			return text[:at] + "…"
		}
	}
	return text
}

// counted writes a number with commas.
func counted(n int) string {
	digits := strconv.Itoa(n)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}
