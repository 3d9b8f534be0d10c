// Package sqltext reads migrations as text: their files, their template words, and the
// statements and tokens of their SQL.
package sqltext

import (
	"regexp"
	"slices"
	"strings"
)

// Tokens are the words, literals and signs of some SQL, without its spacing and comments.
type Tokens []string

// Span is a statement, or part of one, as it was written.
type Span struct {
	Text string
	Tokens
}

const (
	spacingPattern = `^(?:[\s\v]+|--[^\n]*|`
	wordPattern    = `'(?:[^']|'')*'|"(?:[^"]|"")*"|[\w[:^ascii:]][\w$[:^ascii:]]*|(?s:.))`
)

var (
	sqliteToken   = regexp.MustCompile(spacingPattern + `(?s:/\*.*?(?:\*/|$))|\[[^\]]*\]|` + "`(?:[^`]|``)*`|" + wordPattern)
	postgresToken = regexp.MustCompile(spacingPattern + `[eE]'(?s:[^'\\]|''|\\.)*'|` + wordPattern)
	dollarQuote   = regexp.MustCompile(`^\$(?:[A-Za-z_[:^ascii:]][\w[:^ascii:]]*)?\$`)
)

// FirstToken returns what some SQL starts with, which may be spacing or a comment.
func FirstToken(sql string, postgres bool) string {
	if !postgres {
		return sqliteToken.FindString(sql)
	}
	if tag := dollarQuote.FindString(sql); tag != "" {
		_, rest, _ := strings.Cut(sql[len(tag):], tag)
		return sql[:len(sql)-len(rest)]
	}
	if !strings.HasPrefix(sql, "/*") {
		return postgresToken.FindString(sql)
	}
	end := 2
	for depth := 1; depth > 0 && end < len(sql); end++ { // these comments nest
		if strings.HasPrefix(sql[end:], "/*") {
			depth, end = depth+1, end+1
		} else if strings.HasPrefix(sql[end:], "*/") {
			depth, end = depth-1, end+1
		}
	}
	return sql[:end]
}

// Statements splits a script where the database would.
func Statements(sql string, postgres bool) (statements []Span) {
	var current Tokens
	var start, depth int
	for at := 0; at < len(sql); {
		token := FirstToken(sql[at:], postgres)
		switch {
		case token[0] <= ' ' || strings.HasPrefix(token, "--") || strings.HasPrefix(token, "/*"):
		case token == ";" && depth <= 0 && !current.inBody(postgres):
			if len(current) > 0 {
				statements = append(statements, Span{Text: sql[start:at], Tokens: current})
			}
			current, depth = nil, 0
		default:
			if len(current) == 0 {
				start = at
			}
			current, depth = append(current, token), depth+Nesting(token)
		}
		at += len(token)
	}
	if len(current) > 0 {
		statements = append(statements, Span{Text: sql[start:], Tokens: current})
	}
	return statements
}

// Nesting is 1 for an opening bracket, -1 for a closing one, and otherwise 0.
func Nesting(token string) int {
	switch token {
	case "(":
		return 1
	case ")":
		return -1
	}
	return 0
}

// inBody reports whether a trigger or function has yet to come to its END.
func (t Tokens) inBody(postgres bool) bool {
	opened := t.Are("CREATE") && t.Index("BEGIN", "ATOMIC") >= 0
	if !postgres {
		opened = t.Are("CREATE", "TRIGGER") || t.Are("CREATE", "TEMP|TEMPORARY", "TRIGGER")
	}
	return opened && !t[len(t)-2:].Are(";|ATOMIC", "END")
}

// Are reports whether the tokens start with some keywords, each of which may list choices as in "A|B".
func (t Tokens) Are(keywords ...string) bool {
	for i, choices := range keywords {
		if i >= len(t) || !slices.Contains(strings.Split(choices, "|"), strings.ToUpper(t[i])) {
			return false
		}
	}
	return true
}

// Index returns where some keywords first come, or -1.
func (t Tokens) Index(keywords ...string) int {
	for i := range t {
		if t[i:].Are(keywords...) {
			return i
		}
	}
	return -1
}

// Code returns the body of a PostgreSQL function or DO block, if that is what a token is.
func (t Tokens) Code(at int) (body string, found bool) {
	tag := dollarQuote.FindString(t[at])
	if tag == "" || !t.Are("DO") && (at == 0 || !t[at-1:].Are("AS")) {
		return "", false
	}
	return strings.TrimSuffix(t[at][len(tag):], tag), true
}

// After returns what follows some keywords, or all the tokens if they start otherwise.
func (t Tokens) After(keywords ...string) Tokens {
	if t.Are(keywords...) {
		return t[len(keywords):]
	}
	return t
}

// List splits at the commas outside brackets, and ends at a bracket that it did not open.
func (t Tokens) List() (items []Tokens) {
	start, depth := 0, 0
	for i, token := range t {
		if depth += Nesting(token); depth < 0 {
			return append(items, t[start:i])
		} else if depth == 0 && token == "," {
			items, start = append(items, t[start:i]), i+1
		}
	}
	return append(items, t[start:])
}

// Qualified is the name of a table or the like. Its schema is empty if it is the current one.
type Qualified struct{ Schema, Name string }

func (q Qualified) String() string { return strings.TrimPrefix(q.Schema+"."+q.Name, ".") }

// Quoted returns the name as a statement needs it.
func (q Qualified) Quoted() string {
	if q.Schema == "" {
		return Quote(q.Name)
	}
	return Quote(q.Schema) + "." + Quote(q.Name)
}

// Quote puts a name in double quotes.
func Quote(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

// Identifier returns the name that a token spells, as PostgreSQL would read it.
func Identifier(token string) string {
	if len(token) > 1 && strings.ContainsAny(token[:1], "\"'`[") {
		closing := token[len(token)-1:]
		return strings.ReplaceAll(token[1:len(token)-1], closing+closing, closing)
	}
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, token)
}

// Name reads the name that the tokens start with, after any IF EXISTS or IF NOT EXISTS.
func (t Tokens) Name() (name Qualified, rest Tokens) {
	switch t = t.After("IF", "EXISTS").After("IF", "NOT", "EXISTS"); {
	case len(t) > 2 && t[1] == ".":
		return Qualified{Identifier(t[0]), Identifier(t[2])}, t[3:]
	case len(t) > 0:
		return Qualified{Name: Identifier(t[0])}, t[1:]
	}
	return name, nil
}

// Object returns the name of what a statement such as CREATE UNIQUE INDEX acts on, if it has that verb and kind.
func (t Tokens) Object(verb, kind string) (name Qualified, rest Tokens) {
	if t.Are(verb) {
		if t = t[1:].After("UNIQUE|UNLOGGED"); t.Are(kind) {
			return t[1:].After("IF", "EXISTS").After("ONLY").Name()
		}
	}
	return name, nil
}

// Mentions reports whether any token spells a name, in either case.
func (t Tokens) Mentions(name string) bool {
	return slices.ContainsFunc(t, func(token string) bool { return strings.EqualFold(Identifier(token), name) })
}
