package migration

import (
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// createSearchIndexes serves another set's tables too, since an index changes nothing in its table.
func (d *drafter) createSearchIndexes() {
	for _, w := range d.wanted {
		for _, t := range w.models {
			table, script := t.SearchIndex()
			switch {
			case table == "" || d.has(table) || hasName(d.newNames, table):
			case !d.canBeParent(w.name):
				d.ask("%s is searchable, but %s is not a table that the program's migrations can refer to. Take searchable off, or make the index by hand.", t.Schema.Type.Name(), w.name)
			default:
				d.note("add the text index of %s", w.name)
				d.write(strings.TrimSpace(script))
				d.newNames = append(d.newNames, table)
			}
		}
	}
}

// searchUpkeep returns the scripts that drop a table's text index and that have it filled again, if it has one.
func (d *drafter) searchUpkeep(name string) (drop, refill string) {
	if table, drop, refill := query.SearchUpkeep(name); d.has(table) {
		return drop, refill
	}
	return "", ""
}
