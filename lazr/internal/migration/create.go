package migration

import (
	"slices"
	"strings"
)

// createTables makes parents before their children. Of a cycle, PostgreSQL gets the last key
// afterwards, while SQLite takes it at once and could not later.
func (d *drafter) createTables(missing []*wantedTable) {
	var begun, made []*wantedTable
	var afterwards []string
	var create func(*wantedTable)
	create = func(w *wantedTable) {
		if !slices.Contains(missing, w) || slices.Contains(begun, w) {
			return
		}
		begun = append(begun, w)
		for _, r := range w.references {
			create(d.wantedTable(r.parent))
		}
		made = append(made, w)
		t := d.newTable(w)
		for _, r := range w.references {
			key, parent := r.whole(), d.wantedTable(r.parent)
			d.checkActions(w, r)
			if !slices.Contains(missing, parent) || slices.Contains(made, parent) {
				t.refer(key)
				continue
			}
			if len(key.columns) == 1 {
				t.column(key.columns[0]).set("REFERENCES", either("", key.String()))
			} else {
				t.onlySQLite += either("", ",\n    "+key.constraint())
			}
			afterwards = append(afterwards, "ALTER TABLE "+spell(w.name)+" ADD "+key.constraint()+";")
		}
		d.note("create the table %s", w.name)
		noted := len(d.Changes)
		d.write(append([]string{t.create(w.name)}, d.createIndexes(w, t, nil)...)...)
		d.Changes = d.Changes[:noted]
	}
	for _, w := range missing {
		create(w)
	}
	d.write(branches(afterwards, nil))
}

func (d *drafter) newTable(w *wantedTable) *table {
	t := &table{name: w.name}
	for _, c := range w.columns {
		defined := w.define(c)
		switch isKey := sameNames(w.key, []string{c.Name}); {
		case isKey && c.isSerial() && c.class == integerClass:
			defined = &column{name: c.Name, sqlType: "INTEGER", generated: true}
			defined.set("PRIMARY", "PRIMARY KEY AUTOINCREMENT") // which is written as {{id}}
			t.columns = append(t.columns, defined)
			continue
		case isKey:
			defined.set("PRIMARY", "PRIMARY KEY")
		}
		d.checkNewColumn(w, c)
		t.columns = append(t.columns, defined)
	}
	if len(w.key) > 1 {
		t.constrain("PRIMARY KEY (" + spellAll(w.key) + ")")
	}
	return t
}

// checkNewColumn asks about a field that no column would serve on both databases.
func (d *drafter) checkNewColumn(w *wantedTable, c *wantedColumn) {
	for _, pair := range d.disagreements {
		if pair[0] == c {
			d.ask("%s and %s share the column %s.%s, but differ in type. Give them one type, or two columns.", c.field, pair[1].field, w.name, c.Name)
		}
	}
	if c.sqlType == "" {
		d.ask(`Nothing tells what column a %s needs. Tag %s with one, as in bun:",type:text".`, c.IndirectType, c.field)
	}
	if c.isSerial() {
		d.ask("SQLite numbers only an integer that is its table's whole primary key. Take autoincrement or identity off %s.", c.field)
	}
	d.checkDefault(c)
}

// checkDefault runs it, since SQLite takes any function in a default and fails only at an insert.
func (d *drafter) checkDefault(c *wantedColumn) {
	if c.defaultValue == "" {
		return
	}
	if _, err := d.db.Lookup(d.ctx, "SELECT "+render(c.defaultValue, false), nil, new(any)); err != nil || strings.HasPrefix(c.SQLDefault, `"`) {
		d.ask("The default of %s, %s, does not work on both databases. Put text in single quotes; use a constant, current_timestamp or gen_random_uuid(); or add the column by hand.",
			c.field, c.SQLDefault)
	}
}

// checkActions asks about a foreign key that could never do as its tag says.
func (d *drafter) checkActions(w *wantedTable, r *wantedReference) {
	for _, action := range []string{r.onDelete, r.onUpdate} {
		if !slices.Contains([]string{"", noAction, "CASCADE", "RESTRICT", "SET NULL", "SET DEFAULT"}, action) {
			d.ask("The foreign key of %s (%s) is tagged %s. Use CASCADE, RESTRICT, SET NULL, SET DEFAULT or NO ACTION.", w.name, spellAll(r.columns), action)
		}
		for _, name := range r.columns {
			if c := w.column(name); action == "SET NULL" && c.notNull {
				d.ask("The foreign key of %s.%s is tagged SET NULL, which %s cannot be. Make that a pointer, or tag it nullzero.", w.name, name, c.field)
			}
		}
	}
}
