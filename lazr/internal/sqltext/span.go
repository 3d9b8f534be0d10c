package sqltext

import "strings"

// Slice returns some of the tokens, with the spacing and comments that are between them.
func (s Span) Slice(from, to int, postgres bool) Span {
	var start, at int
	for seen := 0; seen < to; {
		token := FirstToken(s.Text[at:], postgres)
		if token == s.Tokens[seen] {
			if seen == from {
				start = at
			}
			seen++
		}
		at += len(token)
	}
	if from >= to {
		return Span{}
	}
	return Span{s.Text[start:at], s.Tokens[from:to]}
}

// Items is [Tokens.List] from some token on, with the text of each item. It also gives the
// position at which the list ends.
func (s Span) Items(from int, postgres bool) (items []Span, end int) {
	for _, item := range s.Tokens[from:].List() {
		end = from + len(item)
		if len(item) > 0 {
			items = append(items, s.Slice(from, end, postgres))
		}
		from = end + 1
	}
	return items, end
}

// Literal spells text as SQL.
func Literal(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }
