package browse

import (
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gantry-ws/gantry/lazr/describe"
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

// nameFields lists the fields that can name an entry, the best first.
func nameFields(of *describe.Entry) (fields []*describe.Field) {
	for _, name := range []string{"display_name", "title", "name", "subject", "label"} {
		if f := fieldNamed(of, name); f != nil && f.Type.Kind == describe.Text {
			fields = append(fields, f)
		}
	}
	return fields
}

// nameOf calls an entry by a field, or else by its type and the end of its path.
func (v *visit) nameOf(r record) string {
	typeName := typeNameIn(r.text("resource_type_link"))
	for _, f := range nameFields(v.Version.Entry(typeName)) {
		if name := r.text(f.Name); strings.TrimSpace(name) != "" && name != describe.Redacted {
			return shortened(name, 200)
		}
	}
	return strings.TrimSpace(heading(typeName) + " " + shortened(unescaped(path.Base(r.text("self_link"))), 40))
}

// isProse reports whether a field or argument is likely to hold paragraphs.
func isProse(name string, t *describe.Type) bool {
	if t.Kind != describe.Text || t.Limits.Format != "" || t.Limits.Pattern != "" || strings.HasSuffix(name, "url") {
		return false
	}
	if most := t.Limits.MaxLength; most != nil && *most <= 500 {
		return false
	}
	return t.Limits.MaxLength != nil && *t.Limits.MaxLength > 4096 ||
		slices.Contains([]string{"description", "content", "comment", "body", "notes", "message"}, name)
}
