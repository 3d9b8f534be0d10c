package source

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"regexp"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// The YAML library knows only the syntax of 1.1. This file rewrites what 1.2 added, line for line.

// maxDirectives bounds a list that the library searches for each of them.
const maxDirectives = 100

var versionDirective = regexp.MustCompile(`^%YAML[ \t]+1\.[2-9]\b`)

// rewriteMarkers rewrites what stands between documents, and reports whether it declares YAML 1.2.
func rewriteMarkers(text string) (rewritten string, is12 bool) {
	if !strings.Contains(text, "%") && !strings.Contains(text, "\n...") {
		return text, false
	}
	data, between, directives := []byte(text), true, 0
	var end []byte // the last document's, until something follows it
	for line := range bytes.Lines(data) {
		switch content := bytes.TrimSpace(line); {
		case isMarker(line, "..."):
			between, end = true, line
		case !between || len(content) == 0 || content[0] == '#':
		case line[0] == '%':
			if version := versionDirective.Find(line); version != nil {
				version[len(version)-1], is12 = '1', true
			} else if directives++; directives > maxDirectives || !isMarker(line, "%TAG") && !isMarker(line, "%YAML") {
				line[0] = '#' // a reserved directive is to be ignored
			}
		default:
			if !isMarker(line, "---") {
				copy(end, "---") // only 1.2 lets a later document start without one
			}
			between, end = false, nil
		}
	}
	return string(data), is12
}

func isMarker(line []byte, marker string) bool {
	rest, found := bytes.CutPrefix(line, []byte(marker))
	return found && (len(rest) == 0 || isBlank(rest[0]))
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' || c == '\n' }

// What the library would misread is hidden from it behind Unicode's noncharacters. In an anchor's
// name, where it takes only ASCII, a character becomes hiddenInName, its hex digits and a hyphen.
const (
	hiddenBackslash = "\uFDD0"
	hiddenQuery     = "\uFDD1"
	hiddenInName    = "-_0hidden0_-"
)

var (
	hideBreaks = strings.NewReplacer("\u0085", "\uFDD2", "\u2028", "\uFDD3", "\u2029", "\uFDD4")
	unhide     = strings.NewReplacer("\uFDD2", "\u0085", "\uFDD3", "\u2028", "\uFDD4", "\u2029", hiddenBackslash, `\`, hiddenQuery, "?")

	surrogatePair = regexp.MustCompile(`^\\u[dD][89abAB][[:xdigit:]]{2}\\u[dD][c-fC-F][[:xdigit:]]{2}`)
	hiddenEscape  = regexp.MustCompile(hiddenBackslash + `(/|u[[:xdigit:]]{4}` + hiddenBackslash + `u[[:xdigit:]]{4})`)
	hiddenName    = regexp.MustCompile(hiddenInName + `[0-9a-f]+-`)
)

// maxHiddenInNames bounds how much longer hiding can make a file.
const maxHiddenInNames = 10_000

// hide replaces JSON's escapes, the characters that are no longer line breaks, a question mark
// within a word, and what an anchor's name could not have. It drops the tabs that indent nothing.
func hide(text string) string {
	if strings.ContainsFunc(text, func(c rune) bool { return '\uFDD0' <= c && c <= '\uFDD4' }) || strings.Contains(text, hiddenInName) {
		return text
	}
	text = hideBreaks.Replace(text)
	var hidden strings.Builder
	hidden.Grow(len(text))
	inName, inNames := false, 0
	for at := 0; at < len(text); {
		rest, startsWord := text[at:], at == 0 || isBlank(text[at-1]) || strings.IndexByte("[{,", text[at-1]) >= 0
		c, size := utf8.DecodeRuneInString(rest)
		inName = startsWord && (c == '&' || c == '*') || inName && !isBlank(rest[0]) && !strings.ContainsRune(`[]{},:"'\`, c)
		switch {
		case c == '\\' && strings.HasPrefix(rest, `\\`):
			size = 2
			hidden.WriteString(`\\`)
		case c == '\\' && strings.HasPrefix(rest, `\/`):
			hidden.WriteString(hiddenBackslash)
		case c == '\\' && strings.HasPrefix(rest, `\u`) && surrogatePair.MatchString(rest[:min(12, len(rest))]):
			size = 12
			hidden.WriteString(strings.ReplaceAll(rest[:size], `\`, hiddenBackslash))
		case c == '\t' && (at == 0 || text[at-1] == '\n') && isEmptyLine(rest):
			size = len(rest) - len(strings.TrimLeft(rest, " \t"))
		case c == '?' && !startsWord:
			hidden.WriteString(hiddenQuery)
		case inName && inNames < maxHiddenInNames && (c >= utf8.RuneSelf || strings.ContainsRune("./+@$=~()", c)):
			inNames++
			hidden.WriteString(hiddenInName + hex.EncodeToString([]byte(rest[:size])) + "-")
		default:
			hidden.WriteString(rest[:size])
		}
		at += size
	}
	return hidden.String()
}

func isEmptyLine(text string) bool {
	text = strings.TrimLeft(text, " \t")
	return text == "" || text[0] == '\n' || text[0] == '#'
}

// reveal undoes [hide] in the scalars of a tree.
func reveal(node *yaml.Node) {
	for _, child := range node.Content {
		reveal(child)
	}
	if node.Style&yaml.DoubleQuotedStyle != 0 && strings.Contains(node.Value, hiddenBackslash) {
		node.Value = hiddenEscape.ReplaceAllStringFunc(node.Value, func(escape string) (meant string) {
			_ = json.Unmarshal([]byte(`"`+unhide.Replace(escape)+`"`), &meant) // it is one of JSON's
			return meant
		})
	}
	node.Value = revealText(node.Value)
}

func revealText(text string) string {
	if strings.Contains(text, hiddenInName) {
		text = hiddenName.ReplaceAllStringFunc(text, func(hidden string) string {
			meant, _ := hex.DecodeString(hidden[len(hiddenInName) : len(hidden)-1]) // hide wrote it
			return string(meant)
		})
	}
	return unhide.Replace(text)
}
