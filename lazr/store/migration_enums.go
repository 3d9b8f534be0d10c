package store

import (
	"context"
	"slices"
	"strings"

	"github.com/uptrace/bun"
)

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
			if name, rest := c.Object("CREATE", "TYPE"); rest.Are("AS", "ENUM", "(") {
				enums[name] = &newEnum{c, slices.DeleteFunc(slices.Clone(rest[3:]), func(token string) bool { return token == "," || token == ")" })}
			} else if name, rest := c.Object("ALTER|DROP", "TYPE"); enums[name] != nil {
				if rest.Are("ADD", "VALUE") && enums[name].add(rest[2:].After("IF", "NOT", "EXISTS")) {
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
	case len(value) == 3 && value[1:].Are("BEFORE|AFTER"):
		if at = slices.Index(e.labels, value[2]); at >= 0 && value[1:].Are("AFTER") {
			at++
		}
	}
	if at < 0 || slices.ContainsFunc(e.labels, func(label string) bool { return label[0] != '\'' }) {
		return false
	}
	if !slices.Contains(e.labels, value[0]) {
		e.labels = slices.Insert(e.labels, at, value[0])
	}
	opening := e.creation.tokens[:e.creation.Index("(")+1]
	e.creation.text = strings.Join(opening, " ") + strings.Join(e.labels, ", ") + ")"
	return true
}

func (c command) addsEnumValue() bool {
	_, rest := c.Object("ALTER", "TYPE")
	return rest.Are("ADD", "VALUE")
}

// repeatable returns an ADD VALUE that does nothing the second time.
func repeatable(addition tokens) string {
	_, rest := addition.Object("ALTER", "TYPE")
	value := rest[2:].After("IF", "NOT", "EXISTS")
	return strings.Join(addition[:len(addition)-len(rest)], " ") + " ADD VALUE IF NOT EXISTS " + strings.Join(value, " ")
}

// commitEnumValues adds, ahead of all else, the values of the scripts that have a COMMIT of their own.
// Nothing else lets a later statement use one whose type is older than the transaction.
func (db *DB) commitEnumValues(ctx context.Context, pending []script) error {
	steps, err := db.plan(pending)
	if err != nil {
		return err
	}
	var additions []string
	for _, s := range steps {
		commits := slices.ContainsFunc(commandsOf(s.sql, true), func(c command) bool { return c.Are("COMMIT|END") })
		for _, c := range s.commands {
			if commits && c.addsEnumValue() {
				additions = append(additions, c.text)
			}
		}
	}
	return db.changeSchema(ctx, func(ctx context.Context, tx bun.Tx) error { return executeAll(ctx, tx, additions...) })
}
