package store

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// step is a script as it is run, among others in one transaction.
type step struct {
	script
	commands []command
}

func (s script) failed(err error) error {
	return fmt.Errorf("migration %s of %s: %w", s.Name, s.Source, err)
}

// plan fits scripts to the one transaction that they share.
func (db *DB) plan(scripts []script) ([]step, error) {
	var steps []step
	for _, s := range scripts {
		commands, err := inOneTransaction(commandsOf(s.sql, db.Postgres()))
		if err != nil {
			return nil, s.failed(err)
		}
		steps = append(steps, step{s, commands})
	}
	foldEnums(steps)
	return steps, nil
}

var concurrently = regexp.MustCompile(`(?i)\bCONCURRENTLY\b`)

// inOneTransaction leaves out a script's own BEGIN and COMMIT, and stands in for what needed them.
func inOneTransaction(commands []command) (kept []command, err error) {
	var committed, keysOff bool
	for _, c := range commands {
		switch {
		case c.are("BEGIN|COMMIT|END") || c.are("START", "TRANSACTION"):
			committed = c.are("COMMIT|END")
			continue
		case c.are("VACUUM"):
			continue
		case c.are("ROLLBACK|ABORT") && c.index("TO") < 0 || c.are("PREPARE", "TRANSACTION"):
			return nil, errors.New("it would end the transaction that all migrations share; use SAVEPOINT and ROLLBACK TO")
		case c.after("CREATE", "UNIQUE").after("CREATE|DROP").are("INDEX", "CONCURRENTLY"):
			at := concurrently.FindStringIndex(c.text)
			c.text = c.text[:at[0]] + c.text[at[1]:]
		case committed && c.are("PRAGMA", "FOREIGN_KEYS", "=|("): // only after a COMMIT does SQLite heed it
			if keysOff = c.index("OFF|0|FALSE|NO") >= 0; keysOff {
				c.text = "PRAGMA defer_foreign_keys = ON"
			}
		}
		c.spares = keysOff && c.are("DELETE", "FROM")
		kept = append(kept, c)
	}
	return kept, nil
}

// newEnum is a CREATE TYPE ... AS ENUM.
type newEnum struct {
	creation *command
	labels   []string
}

// foldEnums moves each ADD VALUE into the creation of its type, if that is in the same plan.
// PostgreSQL cannot use an added value until the commit, so migrations that worked one
// at a time would fail on a new database.
func foldEnums(steps []step) {
	enums := map[qualified]*newEnum{}
	for _, s := range steps {
		for i := range s.commands {
			c := &s.commands[i]
			if name, rest := c.object("CREATE", "TYPE"); rest.are("AS", "ENUM", "(") {
				enums[name] = &newEnum{c, slices.DeleteFunc(slices.Clone(rest[3:]), func(token string) bool { return token == "," || token == ")" })}
			} else if name, rest := c.object("ALTER|DROP", "TYPE"); enums[name] != nil {
				if rest.are("ADD", "VALUE") && enums[name].add(rest[2:].after("IF", "NOT", "EXISTS")) {
					*c = command{}
				} else {
					delete(enums, name)
				}
			}
		}
	}
}

// add takes a label and its place, and reports whether it understood them.
func (e *newEnum) add(value tokens) bool {
	at := -1
	switch {
	case len(value) == 1:
		at = len(e.labels)
	case len(value) == 3 && value[1:].are("BEFORE|AFTER"):
		if at = slices.Index(e.labels, value[2]); at >= 0 && value[1:].are("AFTER") {
			at++
		}
	}
	if at < 0 || slices.ContainsFunc(e.labels, func(label string) bool { return label[0] != '\'' }) {
		return false
	}
	if !slices.Contains(e.labels, value[0]) {
		e.labels = slices.Insert(e.labels, at, value[0])
	}
	opening := e.creation.tokens[:e.creation.index("(")+1]
	e.creation.text = strings.Join(opening, " ") + strings.Join(e.labels, ", ") + ")"
	return true
}
