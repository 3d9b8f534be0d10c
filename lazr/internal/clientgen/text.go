package clientgen

import (
	"strconv"
	"strings"
	"unicode"
)

const commentWidth = 80

// comment returns paragraphs as a comment that can hold no code and no directive.
func comment(texts ...string) string {
	var paragraphs []string
	for _, text := range texts {
		for paragraph := range strings.SplitSeq(text, "\n\n") {
			if lines := wrap(inert(paragraph)); lines != "" {
				paragraphs = append(paragraphs, lines)
			}
		}
	}
	return strings.Join(paragraphs, "//\n")
}

// inert drops what is invisible, and breaks up the build constraints that gofmt
// and go vet find even after "// ".
func inert(text string) string {
	text = strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return ' '
	}, text)
	return strings.NewReplacer("+build", "+ build", "go:build", "go: build").Replace(text)
}

func wrap(paragraph string) string {
	var lines, line string
	for word := range strings.FieldsSeq(paragraph) {
		if line != "" && len(line)+len(word) >= commentWidth {
			lines, line = lines+"//"+line+"\n", ""
		}
		line += " " + word
	}
	if line != "" {
		lines += "//" + line + "\n"
	}
	return lines
}

// sentence returns the text with a value in place of its %s, or "" for no value.
func sentence(text, value string) string {
	if value == "" {
		return ""
	}
	return strings.Replace(text, "%s", value, 1) + " "
}

// structTag returns the literal of a tag with one key, and optional if asked.
func structTag(key, value string, optional bool) string {
	tag := key + ":" + strconv.Quote(value)
	if optional {
		tag += ` optional:"true"`
	}
	if strconv.CanBackquote(tag) {
		return "`" + tag + "`"
	}
	return strconv.Quote(tag)
}
