package store

import (
	"errors"
	"fmt"

	"regexp"

	sqlitelib "modernc.org/sqlite/lib"
)

// step is a script as it is run, among others in one transaction.
type step struct {
	script
	commands []command
}

func (s script) failed(err error) error {
	if hasPostgresCode(err, postgresViolation) || hasSQLiteCode(err, sqlitelib.SQLITE_CONSTRAINT) {
		err = fmt.Errorf("%w; the rows that exist break a constraint, so nothing was changed: mend them with the release that is running, or by SQL earlier in this file", err)
	}
	return fmt.Errorf("migration %s of %s: %w", s.Name, s.Source, err)
}

// postgresViolation is the class of the codes of broken constraints.
const postgresViolation = "23"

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
		case c.Are("BEGIN|COMMIT|END") || c.Are("START", "TRANSACTION"):
			committed = c.Are("COMMIT|END")
			continue
		case c.Are("VACUUM"):
			continue
		case c.Are("ROLLBACK|ABORT") && c.Index("TO") < 0 || c.Are("PREPARE", "TRANSACTION"):
			return nil, errors.New("it would end the transaction that all migrations share; use SAVEPOINT and ROLLBACK TO")
		case c.After("CREATE", "UNIQUE").After("CREATE|DROP").Are("INDEX", "CONCURRENTLY"):
			at := concurrently.FindStringIndex(c.text)
			c.text = c.text[:at[0]] + c.text[at[1]:]
		case c.addsEnumValue():
			c.text = repeatable(c.tokens)
		case committed && c.Are("PRAGMA", "FOREIGN_KEYS", "=|("): // only after a COMMIT does SQLite heed it
			if keysOff = c.Index("OFF|0|FALSE|NO") >= 0; keysOff {
				c.text = "PRAGMA defer_foreign_keys = ON"
			}
		}
		c.spares = keysOff && c.Are("DELETE", "FROM")
		kept = append(kept, c)
	}
	return kept, nil
}
