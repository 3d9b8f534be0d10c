package models

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/gantry-ws/gantry/lazr"
)

// fold removes letter case in Go, so that both databases compare the same bytes.
func fold(text string) string {
	if utf8.RuneCountInString(text) == len(text) && utf8.ValidString(text) { // ASCII, which needs no tables
		return strings.ToLower(text)
	}
	return norm.NFC.String(cases.Fold().String(text))
}

// startsWith is a prefix test that can use an index.
func startsWith(column, prefix string) lazr.SQL {
	return lazr.Expr(column+" >= ? AND "+column+" < ?", prefix, prefix+string(utf8.MaxRune))
}

// among is a condition that takes a list of values, or true if none is given.
func among(condition string, values []string) lazr.SQL {
	if len(values) == 0 {
		return lazr.SQL{}
	}
	return lazr.Expr(condition, values)
}

// withTerm is the condition that a charm or a package has any of some terms, if any are given.
func withTerm(holder string, kind termKind, terms []string) lazr.SQL {
	return among("id IN (SELECT "+holder+"_id FROM "+holder+"_terms WHERE kind = '"+string(kind)+"' AND term IN (?))", terms)
}
