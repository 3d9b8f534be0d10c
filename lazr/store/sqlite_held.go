package store

import (
	"database/sql/driver"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/precommit"
)

// heldInserts are those of a group's writes that wait for its commit. Within a savepoint, each would
// have SQLite copy every page that it touches.
type heldInserts struct {
	all  []precommit.Insert
	made int // how many have been made, for a statement that could see them
}

// makeHeldFor makes the inserts if a statement names a table of theirs.
func (w *sqliteWriter) makeHeldFor(statement string) error {
	table := ""
	for _, insert := range w.held.all[w.held.made:] {
		if insert.Table != table && strings.Contains(statement, insert.Table) {
			return w.makeHeld()
		}
		table = insert.Table
	}
	return nil
}

func (w *sqliteWriter) makeHeld() error {
	for _, insert := range w.held.all[w.held.made:] {
		args := make([]driver.NamedValue, len(insert.Args))
		for i, arg := range insert.Args {
			args[i] = driver.NamedValue{Ordinal: i + 1, Value: arg}
		}
		if err := w.run(insert.Text, args...); err != nil {
			return err
		}
		w.held.made++
	}
	return nil
}
