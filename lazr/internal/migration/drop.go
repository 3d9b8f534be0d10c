package migration

import (
	"cmp"
	"slices"
	"strings"
)

// sortOutColumns decides on each column that no field has. One that was written by hand stays
// with no question, unless it would fail every insert or may be a field's old name.
func (a *alteration) sortOutColumns() {
	for _, c := range a.columns {
		name := a.qualified(c.name)
		if a.wanted.column(c.name) != nil {
			continue
		}
		blocks := c.clause("NOT") != nil && c.defaultValue() == nil && !c.computed() && !hasName(a.primaryKey(), c.name)
		successor := a.successorOf(c)
		switch {
		case a.answers.have("drop", name):
			a.dropped = append(a.dropped, c.name)
		case a.says(unused, name) && (!c.generated || !blocks) || a.alterer[strings.ToLower(a.name)] > a.own && !c.generated:
		case a.answers.have("keep", name):
			a.note("keep %s, which no field has", name)
			if a.before = append(a.before, unused.about(name)); blocks {
				a.alterColumn(c, "DROP NOT NULL")
				c.set("NOT", "")
			}
		case successor != nil && (c.generated || blocks || !a.generated && !c.computed()):
			a.ask(`No field has the column %s, and %s is new. If that is its new name, give --rename %[1]s=%[3]s, or tag it bun:"%[4]s". `+
				"If not, give --drop %[1]s to lose its values, or --keep %[1]s.", name, successor.field, successor.Name, c.name)
		case c.generated || blocks:
			a.ask("No field has the column %s. Give --drop %[1]s to lose its values, --keep %[1]s, or --rename %[1]s=NAME.", name)
		}
	}
}

// successorOf returns a new field that could be an old column's, if there is one.
func (a *alteration) successorOf(old *column) *wantedColumn {
	twin := cmp.Or(a.onPostgres(a.name, old.name), old)
	return find(a.wanted.columns, func(c *wantedColumn) bool { return !hasName(a.old, c.Name) && c.isServedBy(twin) })
}

// dropColumns comes last, so that --fill and --convert can read them.
func (a *alteration) dropColumns() {
	for _, name := range a.dropped {
		a.note("drop the column %s", a.qualified(name))
		a.checkUnused(name, "view|trigger", "drop it")
		c := a.column(name)
		a.rebuilds = a.rebuilds || c.clause("UNIQUE") != nil
		for _, constraint := range slices.Clone(a.constraints) {
			named := constraint.columns
			if constraint.kind == "CHECK" {
				named = a.columnsIn(constraint.body)
			}
			if hasName(named, name) && (constraint.kind == "REFERENCES" || allAmong(named, a.dropped)) {
				a.remove(constraint)
				a.rebuilds = true
			} else if hasName(named, name) {
				a.ask("%s is in %s, which PostgreSQL would drop with it. Change that by hand first.", a.qualified(name), constraint.text)
			}
		}
		a.columns = slices.DeleteFunc(a.columns, func(other *column) bool { return other == c })
		a.alter("DROP COLUMN " + spell(name))
	}
}

// checkUnused asks about the views or triggers that a change to a column would break.
func (a *alteration) checkUnused(column, kinds, change string) {
	for _, d := range a.sqlite.dependents {
		takesAll := d.kind == "view" && d.Index("SELECT|.|,", "*") >= 0
		if strings.Contains(kinds, d.kind) && d.Mentions(a.name) && (d.Mentions(column) || takesAll) && !strings.HasPrefix(d.name, "lazr_") {
			a.ask("The %s %s uses %s. To %s, drop the %[1]s in a migration by hand, and make it again in a later one.", d.kind, d.name, a.qualified(column), change)
		}
	}
}

// forget frees the name of an index that is dropped.
func (h *history) forget(x *index) {
	is := func(other *index) bool { return strings.EqualFold(other.name, x.name) }
	h.sqlite.indexes, h.postgres.indexes = slices.DeleteFunc(h.sqlite.indexes, is), slices.DeleteFunc(h.postgres.indexes, is)
}

// dropTables decides on each of the program's tables that no model has, as sortOutColumns does.
func (d *drafter) dropTables(missing []*wantedTable) {
	var dropped []string
	for _, t := range d.sqlite.tables {
		if !d.owns(t.name) || d.wantedTable(t.name) != nil || strings.HasPrefix(t.name, "lazr_") {
			continue
		}
		successor := find(missing, func(w *wantedTable) bool { return resembles(t, w) })
		switch {
		case d.answers.have("drop", t.name):
			dropped = append(dropped, t.name)
		case d.says(unused, t.name):
		case d.answers.have("keep", t.name):
			d.note("keep the table %s, which no model has", t.name)
			d.write(unused.about(t.name))
		case successor != nil:
			d.ask(`No model has the table %s, and %s is new. If that is its new name, give --rename %[1]s=%[2]s, or tag the model bun:"table:%[1]s". `+
				"If not, give --drop %[1]s to lose its rows, or --keep %[1]s.", t.name, successor.name)
		case t.generated:
			d.ask("No model has the table %s. Give --drop %[1]s to lose its rows, --keep %[1]s, or --rename %[1]s=NAME.", t.name)
		}
	}
	var each []string
	for _, name := range dropped {
		d.note("drop the table %s", name)
		d.checkDroppable(name, dropped)
		drop, _ := d.searchUpkeep(name)
		d.write(drop)
		each = append(each, "DROP TABLE "+spell(name)+";")
	}
	if len(dropped) > 0 { // PostgreSQL drops tables that refer to each other only together
		d.write(branches([]string{"DROP TABLE " + spellAll(dropped) + ";"}, each))
	}
}

func (d *drafter) checkDroppable(name string, dropped []string) {
	for _, child := range d.childrenOf(name) {
		if !hasName(dropped, child.name) {
			d.ask("%s cannot be dropped while %s refers to it. Drop that table or its column too.", name, child.name)
		}
	}
	for _, other := range d.sqlite.dependents {
		if other.Mentions(name) && !hasName(dropped, other.table) {
			d.ask("%s cannot be dropped while the %s %s uses it. Drop that by hand first.", name, other.kind, other.name)
		}
	}
	if last := d.alterer[strings.ToLower(name)]; last > d.own {
		d.ask("%s cannot be dropped, since the migrations of %s alter it later on a new database.", name, d.sets[last].Name)
	}
}

// resembles reports whether two thirds of the columns are the same.
func resembles(t *table, w *wantedTable) bool {
	var shared int
	for _, c := range t.columns {
		if w.column(c.name) != nil {
			shared++
		}
	}
	return 3*shared >= 2*max(len(t.columns), len(w.columns))
}
