package store

import "github.com/gantry-ws/gantry/lazr/internal/sqltext"

type (
	tokens    = sqltext.Tokens
	qualified = sqltext.Qualified
)

// command is one statement of a script.
type command struct {
	text string
	tokens
	spares bool // it is a DELETE that must leave the rows' children alone
}

func commandsOf(sql string, postgres bool) (commands []command) {
	for _, statement := range sqltext.Statements(sql, postgres) {
		commands = append(commands, command{text: statement.Text, tokens: statement.Tokens})
	}
	return commands
}
