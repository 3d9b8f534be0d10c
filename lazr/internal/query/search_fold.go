package query

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// maxIndexed is how many bytes of one text are searched. Indexing more would hold up other writers.
const maxIndexed = 256 << 10

// accents are the marks that writers leave out at will. Those of other scripts make another letter.
var accents = &unicode.RangeTable{R16: []unicode.Range16{
	{Lo: 0x0300, Hi: 0x036f, Stride: 1}, // Latin, Greek and Cyrillic
	{Lo: 0x0591, Hi: 0x05c7, Stride: 1}, // Hebrew
	{Lo: 0x064b, Hi: 0x0652, Stride: 1}, // Arabic
	{Lo: 0x1ab0, Hi: 0x1aff, Stride: 1},
	{Lo: 0x1dc0, Hi: 0x1dff, Stride: 1},
	{Lo: 0xfe20, Hi: 0xfe2f, Stride: 1},
}}

// plainLetters spells those that Unicode does not take apart.
var plainLetters = strings.NewReplacer("ø", "o", "ł", "l", "đ", "d", "ħ", "h", "ŧ", "t", "ı", "i", "æ", "ae", "œ", "oe")

// Fold removes letter case and accents. It is done in Go so that both databases compare the same
// bytes, and any change to it calls for indexes to be filled again.
func Fold(text string) string {
	if !strings.ContainsFunc(text, func(c rune) bool { return c == 0 || c >= utf8.RuneSelf }) {
		return strings.ToLower(text)
	}
	apart := norm.NFKD.String(cases.Fold().String(norm.NFKD.String(strings.ToValidUTF8(text, "\ufffd"))))
	return norm.NFC.String(plainLetters.Replace(strings.Map(func(c rune) rune {
		switch {
		case unicode.Is(accents, c) && unicode.IsMark(c):
			return -1
		case c == 0, c == 0xfffe, c == 0xffff: // PostgreSQL stores no NUL, and SQLite's trigrams read the others so
			return utf8.RuneError
		}
		return c
	}, apart)))
}

// Body returns what is searched of a text that has some parts: the start, folded.
func Body(parts []string) string {
	var text strings.Builder
	for _, part := range parts {
		if text.Len() >= maxIndexed {
			break
		}
		if text.Len() > 0 {
			text.WriteByte('\n')
		}
		text.WriteString(startOf(part, maxIndexed-text.Len()))
	}
	return startOf(Fold(text.String()), maxIndexed) // folding can lengthen it
}

// startOf cuts text to some bytes at most, between characters.
func startOf(text string, most int) string {
	if len(text) <= most {
		return text
	}
	for most > 0 && !utf8.RuneStart(text[most]) {
		most--
	}
	return text[:most]
}
