package migration

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// rename writes and applies the renames, tables first, so that all else sees the new names.
func (d *drafter) rename() error {
	renamed := map[string]string{} // tables, by their old names
	for _, ofColumns := range []bool{false, true} {
		var statements []string
		for _, a := range *d.answers {
			table, column, isColumn := strings.Cut(a.subject, ".")
			if a.flag != "rename" || isColumn != ofColumns {
				continue
			}
			var statement, refusal string
			if a.used = true; isColumn {
				statement, refusal = d.renameColumn(cmp.Or(renamed[table], table), column, a.value[strings.LastIndex(a.value, ".")+1:])
			} else {
				statement, refusal = d.renameTable(table, a.value)
				renamed[table] = a.value
			}
			if refusal != "" {
				return fmt.Errorf("--rename %s=%s: %s", a.subject, a.value, refusal)
			}
			d.note("rename %s to %s", a.subject, a.value)
			statements = append(statements, statement)
		}
		if len(statements) == 0 {
			continue
		}
		d.write(statements...)
		if err := d.try(d.ctx, strings.Join(statements, "\n"), d.own); err != nil {
			return fmt.Errorf("--rename would fail: %w", err)
		}
	}
	return nil
}

func (d *drafter) renameTable(from, to string) (statement, refusal string) {
	old, w := d.sqlite.table(from), d.wantedTable(to)
	switch {
	case old == nil || !d.owns(from):
		return "", "the program's own migrations make no table " + from
	case d.wantedTable(from) != nil:
		return "", "a model still has the table " + from
	case w == nil:
		return "", "no model has the table " + to
	case d.has(to):
		return "", to + " exists already"
	case d.laterSet(from) != "":
		return "", "the migrations of " + d.laterSet(from) + ", which run later on a new database, use " + from
	}
	drop, _ := d.searchUpkeep(old.name) // which is named after the table
	return strings.TrimSpace(drop + "\nALTER TABLE " + spell(old.name) + " RENAME TO " + spell(w.name) + ";"), ""
}

func (d *drafter) renameColumn(table, from, to string) (statement, refusal string) {
	t, w := d.sqlite.table(table), d.wantedTable(table)
	switch {
	case t == nil || !d.owns(table) || t.column(from) == nil:
		return "", "the program's own migrations make no column " + table + "." + from
	case w == nil || w.column(to) == nil:
		return "", "no field has the column " + table + "." + to
	case w.column(from) != nil:
		return "", w.column(from).field + " still has the column " + from
	case t.column(to) != nil:
		return "", table + "." + to + " exists already"
	}
	return "ALTER TABLE " + spell(t.name) + " RENAME COLUMN " + spell(t.column(from).name) + " TO " + spell(w.column(to).Name) + ";", ""
}

// laterSet names a set that follows the program's own, and alters a table or refers to it.
func (d *drafter) laterSet(name string) string {
	last := d.alterer[strings.ToLower(name)]
	for _, child := range d.childrenOf(name) {
		last = max(last, d.maker[strings.ToLower(child.name)])
	}
	if last > d.own {
		return d.sets[last].Name
	}
	return ""
}

// childrenOf lists the other tables that refer to one.
func (d *drafter) childrenOf(name string) []*table {
	return slices.DeleteFunc(slices.Clone(d.sqlite.tables), func(t *table) bool {
		return strings.EqualFold(t.name, name) ||
			!slices.ContainsFunc(t.clauses("REFERENCES"), func(c *clause) bool { return strings.EqualFold(c.reference().parent, name) })
	})
}
