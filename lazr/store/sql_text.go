package store

import (
	"regexp"
	"slices"
	"strings"
)

// tokens are the words, literals and signs of some SQL, without its spacing and comments.
type tokens []string

// command is one statement of a script.
type command struct {
	text string
	tokens
	spares bool // it is a DELETE that must leave the rows' children alone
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

// firstToken returns what some SQL starts with, which may be spacing or a comment.
func firstToken(sql string, postgres bool) string {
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

// commandsOf splits a script where the database would.
func commandsOf(sql string, postgres bool) (commands []command) {
	var current tokens
	var start, depth int
	for at := 0; at < len(sql); {
		token := firstToken(sql[at:], postgres)
		switch {
		case token[0] <= ' ' || strings.HasPrefix(token, "--") || strings.HasPrefix(token, "/*"):
		case token == ";" && depth <= 0 && !current.inBody(postgres):
			if len(current) > 0 {
				commands = append(commands, command{text: sql[start:at], tokens: current})
			}
			current, depth = nil, 0
		default:
			if len(current) == 0 {
				start = at
			}
			current, depth = append(current, token), depth+nesting(token)
		}
		at += len(token)
	}
	if len(current) > 0 {
		commands = append(commands, command{text: sql[start:], tokens: current})
	}
	return commands
}

func nesting(token string) int {
	switch token {
	case "(":
		return 1
	case ")":
		return -1
	}
	return 0
}

// inBody reports whether a trigger or function has yet to come to its END.
func (t tokens) inBody(postgres bool) bool {
	opened := t.are("CREATE") && t.index("BEGIN", "ATOMIC") >= 0
	if !postgres {
		opened = t.are("CREATE", "TRIGGER") || t.are("CREATE", "TEMP|TEMPORARY", "TRIGGER")
	}
	return opened && !t[len(t)-2:].are(";|ATOMIC", "END")
}

// are reports whether the tokens start with some keywords, each of which may list choices as in "A|B".
func (t tokens) are(keywords ...string) bool {
	for i, choices := range keywords {
		if i >= len(t) || !slices.Contains(strings.Split(choices, "|"), strings.ToUpper(t[i])) {
			return false
		}
	}
	return true
}

// index returns where some keywords first come, or -1.
func (t tokens) index(keywords ...string) int {
	for i := range t {
		if t[i:].are(keywords...) {
			return i
		}
	}
	return -1
}

// code returns the body of a PostgreSQL function or DO block, if that is what a token is.
func (t tokens) code(at int) (body string, found bool) {
	tag := dollarQuote.FindString(t[at])
	if tag == "" || !t.are("DO") && (at == 0 || !t[at-1:].are("AS")) {
		return "", false
	}
	return strings.TrimSuffix(t[at][len(tag):], tag), true
}

// after returns what follows some keywords, or all the tokens if they start otherwise.
func (t tokens) after(keywords ...string) tokens {
	if t.are(keywords...) {
		return t[len(keywords):]
	}
	return t
}

// list splits at the commas outside brackets, and ends at a bracket that it did not open.
func (t tokens) list() (items []tokens) {
	start, depth := 0, 0
	for i, token := range t {
		if depth += nesting(token); depth < 0 {
			return append(items, t[start:i])
		} else if depth == 0 && token == "," {
			items, start = append(items, t[start:i]), i+1
		}
	}
	return append(items, t[start:])
}

// qualified is the name of a table or the like. Its schema is empty if it is the current one.
type qualified struct{ schema, name string }

func (q qualified) String() string { return strings.TrimPrefix(q.schema+"."+q.name, ".") }

func (q qualified) quoted() string {
	if q.schema == "" {
		return quote(q.name)
	}
	return quote(q.schema) + "." + quote(q.name)
}

func quote(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

// identifier returns the name that a token spells, as PostgreSQL would read it.
func identifier(token string) string {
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

// name reads the name that the tokens start with, after any IF EXISTS or IF NOT EXISTS.
func (t tokens) name() (name qualified, rest tokens) {
	switch t = t.after("IF", "EXISTS").after("IF", "NOT", "EXISTS"); {
	case len(t) > 2 && t[1] == ".":
		return qualified{identifier(t[0]), identifier(t[2])}, t[3:]
	case len(t) > 0:
		return qualified{name: identifier(t[0])}, t[1:]
	}
	return name, nil
}

// object returns the name of what a statement such as CREATE UNIQUE INDEX acts on, if it has that verb and kind.
func (t tokens) object(verb, kind string) (name qualified, rest tokens) {
	if t.are(verb) {
		if t = t[1:].after("UNIQUE|UNLOGGED"); t.are(kind) {
			return t[1:].after("IF", "EXISTS").after("ONLY").name()
		}
	}
	return name, nil
}
