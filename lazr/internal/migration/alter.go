package migration

import (
	"cmp"
	"slices"
	"strings"
)

// rowID is the column that an SQLite table has without declaring it.
const rowID = "rowid"

// alteration brings a table that exists into line with its models. Each change is made twice:
// as statements, and to SQLite's definition, in case that cannot take one of them.
type alteration struct {
	*drafter
	*table
	wanted *wantedTable

	old        []string // the columns that it had
	dropped    []string
	rewritten  []string // those whose values or type the statements so far change
	before     []string // lines for both databases
	statements []string
	rebuilds   bool
	values     map[string]string // by column, what a rebuild copies if not the column itself
}

func (d *drafter) alterTable(w *wantedTable) {
	a := &alteration{drafter: d, table: d.sqlite.table(w.name), wanted: w, values: map[string]string{}}
	for _, c := range a.columns {
		a.old = append(a.old, c.name)
	}
	if !a.hasKey() {
		return
	}
	a.sortOutColumns()
	indexes := a.sortOutIndexes()
	for _, c := range w.columns {
		if !hasName(a.old, c.Name) && c.Name != rowID {
			a.addColumn(c, keysOf(a.table, indexes))
		}
	}
	for _, c := range w.columns {
		if hasName(a.old, c.Name) && !a.column(c.Name).computed() {
			a.compareColumn(c, a.column(c.Name))
		}
	}
	for _, r := range w.references {
		a.compareReference(r)
	}
	a.dropColumns()
	a.leaveDroppedTables()
	change := strings.Join(a.statements, "\n")
	if a.rebuilds {
		change = branches(a.statements, a.rebuild())
	}
	var refill string
	if slices.ContainsFunc(a.old, func(name string) bool { return a.values[name] != "" }) {
		_, refill = d.searchUpkeep(a.name)
	}
	d.write(slices.Concat(a.before, []string{change, refill}, d.createIndexes(w, a.table, indexes))...)
}

func (a *alteration) qualified(column string) string { return a.name + "." + column }

// alter adds a statement that SQLite takes too, unless the table is rebuilt.
func (a *alteration) alter(action string) {
	a.statements = append(a.statements, "ALTER TABLE "+spell(a.name)+" "+action+";")
}

// alterColumn adds one that SQLite needs a rebuild for.
func (a *alteration) alterColumn(c *column, action string) {
	a.alter("ALTER COLUMN " + spell(c.name) + " " + action)
	a.rebuilds = true
}

// keeps reports whether something is to stay as it is, and remembers a new answer in the script.
func (a *alteration) keeps(name string) bool {
	if !a.says(leftAlone, name) && a.answers.have("keep", name) {
		a.note("leave %s as it is", name)
		a.before, a.remarks = append(a.before, leftAlone.about(name)), append(a.remarks, leftAlone.about(name))
	}
	return a.says(leftAlone, name)
}

// hasKey asks for a new primary key to be made by hand, since other tables hold the old one.
func (a *alteration) hasKey() bool {
	want, have := a.wanted.key, a.primaryKey()
	isKey := func(x *index) bool { return x.unique && x.where == nil && allAmong(a.columnsIn(x.terms...), want) }
	fits := sameNames(want, have) || !a.generated && (len(have) == 0 || len(want) == 0 || hasName(want, rowID) || slices.ContainsFunc(keysOf(a.table, a.sqlite.indexesOf(a.name)), isKey))
	if !fits {
		a.ask("The primary key of %s is (%s), and its model's is (%s). Give --rename %[1]s.OLD=NEW if a column has a new name, or else change the key by hand.",
			a.name, strings.Join(have, ", "), strings.Join(want, ", "))
	} else if len(want) == 1 && a.wanted.column(want[0]).isSerial() {
		if c := a.onPostgres(a.name, want[0]); c != nil && c.generated && c.clause("GENERATED") == nil {
			a.ask("%s is now numbered by the database, and %s is not. Change the key by hand.", a.wanted.column(want[0]).field, a.qualified(want[0]))
		}
	}
	return fits
}

// rebuild is SQLite's way. The migrator sees to the table's children, indexes, triggers and highest id.
func (a *alteration) rebuild() []string {
	if last := a.alterer[strings.ToLower(a.name)]; last > a.own {
		a.ask("SQLite must rebuild %s, which the migrations of %s alter later on a new database. Make the change by hand, in a set that follows those.", a.name, a.sets[last].Name)
	}
	temporary := "new_" + a.name
	for a.has(temporary) || a.wantedTable(temporary) != nil {
		temporary = "new_" + temporary
	}
	var names, values []string
	for _, c := range a.columns {
		if twin := a.onPostgres(a.name, c.name); twin != nil && isUsual(twin) {
			if usual := string(parseType(twin.sqlType).class()); render(usual, false) == c.sqlType {
				c.sqlType = usual
			}
		}
		if value := a.values[c.name]; value != "" || hasName(a.old, c.name) && !c.computed() {
			names, values = append(names, c.name), append(values, cmp.Or(value, spell(c.name)))
		}
	}
	return []string{
		a.create(temporary),
		"INSERT INTO " + spell(temporary) + " (" + spellAll(names) + ")\n    SELECT " + strings.Join(values, ", ") + " FROM " + spell(a.name) + ";",
		"DROP TABLE " + spell(a.name) + ";",
		"ALTER TABLE " + spell(temporary) + " RENAME TO " + spell(a.name) + ";",
	}
}
