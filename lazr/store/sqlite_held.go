package store

import (
	"database/sql/driver"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/precommit"
)

// heldStatements are those of a group's writes that wait for its commit. Within a savepoint, each would
// have SQLite copy every page that it touches.
type heldStatements struct {
	all []precommit.Statement
	ran int // how many have run, for another that could see them
}

// runHeldFor runs them if a statement names a table of theirs.
func (w *sqliteWriter) runHeldFor(statement string) error {
	table := ""
	for _, held := range w.held.all[w.held.ran:] {
		if held.Table != table && strings.Contains(statement, held.Table) {
			return w.runHeld()
		}
		table = held.Table
	}
	return nil
}

func (w *sqliteWriter) runHeld() error {
	for _, held := range w.held.all[w.held.ran:] {
		args := make([]driver.NamedValue, len(held.Args))
		for i, arg := range held.Args {
			args[i] = driver.NamedValue{Ordinal: i + 1, Value: arg}
		}
		if err := w.run(held.Text, args...); err != nil {
			return err
		}
		w.held.ran++
	}
	return nil
}
