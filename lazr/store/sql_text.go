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
				commands = append(commands, command{sql[start:at], current})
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
		commands = append(commands, command{sql[start:], current})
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
