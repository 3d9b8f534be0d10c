package migration

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// addColumn gives the rows that exist the value of --fill, or else a tag's default, null or the zero value.
func (a *alteration) addColumn(want *wantedColumn, keys []*index) {
	w, name := a.wanted, a.qualified(want.Name)
	if a.onPostgres(a.name, want.Name) != nil {
		a.ask("Only PostgreSQL has %s. Add it for SQLite by hand.", name)
	}
	a.checkNewColumn(w, want)
	a.note("add the column %s", name)
	differ := func(columns []string) bool {
		return slices.ContainsFunc(keys, func(x *index) bool { return x.unique && x.where == nil && allAmong(a.columnsIn(x.terms...), columns) })
	}
	c := w.define(want)
	fill, isFilled := a.answers.take("fill", name)
	value, why := want.defaultValue, ""
	if !isFilled && want.initial != "" && plainDefault(want.initial) != plainDefault(value) && !w.mustDiffer(want, differ) {
		fill, isFilled = want.initial, true
	}
	if value != "" && value != randomUUID && w.mustDiffer(want, differ) {
		why = "it must be unique"
	} else if value == "" && want.notNull {
		if why = w.whyNotZero(want, differ); why == "" {
			value = want.zero
			c.set("DEFAULT", "DEFAULT "+value)
		}
	}
	if why != "" && !isFilled {
		a.askForFill(want, why)
	}
	a.columns = append(a.columns, c)
	for _, r := range w.references {
		if sameNames(r.columns, []string{c.name}) {
			a.checkActions(w, r)
			a.refer(r.whole())
		}
	}
	// SQLite adds a column only with a constant default, which for a foreign key must be null.
	isConstant := value == want.zero || constant.MatchString(value)
	a.rebuilds = a.rebuilds || value != "" && (!isConstant || c.clause("REFERENCES") != nil)
	lacksValue, added := value == "" && want.notNull, *c
	if lacksValue {
		added.clauses = slices.DeleteFunc(slices.Clone(c.clauses), func(c *clause) bool { return c.kind == "NOT" })
	}
	a.alter("ADD COLUMN " + added.String())
	if isFilled {
		a.values[c.name] = fill
		a.statements = append(a.statements, "UPDATE "+spell(a.name)+" SET "+spell(c.name)+" = "+fill+";")
	}
	if lacksValue {
		a.alterColumn(c, "SET NOT NULL")
	}
}

func (a *alteration) askForFill(c *wantedColumn, why string) {
	var instead string
	switch {
	case slices.ContainsFunc(a.wanted.models, func(t *query.Table) bool { return hasName(t.PathColumns, c.Name) }):
	case c.isEnum && c.defaultValue == "":
		instead = ` Or tag the field with a default, as in default:"TOKEN".`
	case c.defaultValue == "" && !c.NotNull:
		instead = " Or make the field a pointer, so that they can do without."
	}
	a.ask("The rows that %s already has need a value for %s, and %s. Give --fill %s=SQL, which may use their other columns, or is NULL if no database has rows.%s",
		a.name, c.field, why, a.qualified(c.Name), instead)
}

func (a *alteration) compareColumn(want *wantedColumn, have *column) {
	wasNotNull := have.notNull()
	if a.compareType(want, have); !hasName(a.wanted.key, want.Name) {
		a.compareNull(want, have)
	}
	if !want.isSerial() {
		a.compareDefault(want, have, wasNotNull && !have.notNull())
	}
}

func (a *alteration) compareType(want *wantedColumn, have *column) {
	name, twin := a.qualified(have.name), cmp.Or(a.onPostgres(a.name, have.name), have)
	from, to := parseType(twin.sqlType), parseType(render(want.sqlType, true))
	conversion, isConverted := a.answers.take("convert", name)
	if isConverted {
		a.values[have.name] = conversion
		a.rewrite(have, conversion)
	}
	if want.isServedBy(twin) || !isConverted && a.keeps(name) {
		if isConverted {
			a.note("convert the values of %s", name)
			a.statements = append(a.statements, "UPDATE "+spell(a.name)+" SET "+spell(have.name)+" = "+conversion+";")
		}
		return
	}
	switch {
	case hasName(a.primaryKey(), have.name):
		a.ask("%s is %s, which does not fit %s. Change a primary key by hand, with all that refers to it.", name, twin.sqlType, want.field)
	case !isConverted && !from.fitsIn(to):
		example := "CAST(" + spell(have.name) + " AS " + strings.TrimSuffix(render(string(to.class()), true), ` COLLATE "C"`) + ")"
		if held := to.class(); held != integerClass && held != floatClass && held != textClass {
			example = either(example, spell(have.name)) // SQLite would make a number of it
		}
		if to.class() == integerClass && (from.class() == floatClass || from.class() == decimalClass) { // SQLite would cut what PostgreSQL rounds
			example = "CAST(round(CAST(" + spell(have.name) + " AS NUMERIC)) AS BIGINT)"
		}
		if from.class() == to.class() || to.class() == unknownClass {
			example = spell(have.name)
		}
		a.ask(`%s is %s, and %s needs %s, which may not hold its values. Give --convert %[1]s=SQL for each row's new value, as in --convert "%[1]s=%[5]s", or --keep %[1]s.`,
			name, twin.sqlType, want.field, strings.TrimSuffix(render(want.sqlType, true), ` COLLATE "C"`), example)
	}
	a.checkUnused(have.name, "view", "change its type")
	a.note("change the type of %s", name)
	if have.clause("DEFAULT") != nil && from.class() != to.class() {
		a.alterColumn(have, "DROP DEFAULT")
		have.set("DEFAULT", "")
	}
	action := "TYPE " + want.sqlType
	if isConverted {
		action += " USING " + conversion
	}
	a.alterColumn(have, action)
	a.rewrite(have, "")
	have.sqlType = want.sqlType
}

// rewrite asks about SQL that would read a column's new values on PostgreSQL, and its old ones on SQLite.
func (a *alteration) rewrite(c *column, sql string) {
	for _, read := range a.columnsIn(tokensOf(render(sql, false))) {
		if read != c.name && hasName(a.rewritten, read) {
			a.ask("The SQL for %s uses %s, which this migration also changes. Make the two changes in two migrations.", a.qualified(c.name), read)
		}
	}
	a.rewritten = append(a.rewritten, c.name)
}

// isServedBy takes a column as PostgreSQL has it. A type that was picked by hand need only hold the field's values.
func (c *wantedColumn) isServedBy(column *column) bool {
	have, want := parseType(column.sqlType), parseType(render(c.sqlType, true))
	held := have.class()
	switch {
	case c.sqlType == "" || have.equal(want) || c.isSerial() && held == integerClass:
		return true
	case c.typeIsTagged && (column.generated || have.name == want.name && len(want.sizes) > 0):
		return false
	case held == unknownClass || held == c.class || held == want.class():
		return true
	case column.generated && isUsual(column):
		return false
	case held == textClass && c.IndirectType.Kind() == reflect.Uint64:
		return true
	}
	return slices.Contains(alsoHolds[held], c.class) || !isUsual(column) && slices.Contains(holdsOnSQLite[held], c.class)
}

// compareNull leaves a column that was written by hand, unless a tag or a pointer needs the change.
func (a *alteration) compareNull(want *wantedColumn, have *column) {
	name := a.qualified(have.name)
	switch {
	case want.notNull && !have.notNull() && (want.NotNull || have.generated && !a.keeps(name)):
		fill, isFilled := a.answers.take("fill", name)
		if !isFilled {
			a.ask("%s may hold null, which %s cannot. Give --fill %[1]s=SQL for the rows that do, as in --fill \"%[1]s=%[3]s\".", name, want.field, a.exampleFill(want))
		}
		a.note("have %s refuse null", name)
		a.rewrite(have, fill)
		a.statements = append(a.statements, "UPDATE "+spell(a.name)+" SET "+spell(have.name)+" = "+fill+" WHERE "+spell(have.name)+" IS NULL;")
		a.values[have.name] = "coalesce(" + cmp.Or(a.values[have.name], spell(have.name)) + ", " + fill + ")"
		a.alterColumn(have, "SET NOT NULL")
		have.set("NULL", "")
		have.set("NOT", "NOT NULL")
	case want.notNull || have.clause("NOT") == nil || hasName(a.primaryKey(), have.name):
	case (have.generated || want.showsNull() && !want.required) && !a.keeps(name):
		a.note("let %s hold null", name)
		a.alterColumn(have, "DROP NOT NULL")
		have.set("NOT", "")
	}
}

func (a *alteration) exampleFill(c *wantedColumn) string {
	if a.wanted.whyNotZero(c, nil) != "" {
		return "(SELECT ...)"
	}
	return c.zero
}

// compareDefault heeds only a default that an insert can come to. The engine supplies a tag's if the column has none.
func (a *alteration) compareDefault(want *wantedColumn, have *column, nowTakesNull bool) {
	value, had := want.defaultValue, plainValue(have.defaultValue())
	var differs bool
	switch {
	case value != "" && have.generated:
		differs = had != plainDefault(value)
	case value != "":
		differs = constant.MatchString(value) && constant.MatchString(had) && had != plainDefault(value)
	case !have.generated:
	case had == "":
		value = a.wanted.impliedDefault(want)
		differs = value != ""
	default:
		differs = want.NullZero || nowTakesNull || want.IsPtr && want.NotNull && had != plainDefault(want.zero)
	}
	if !differs || a.keeps(a.qualified(have.name)) {
		return
	}
	a.checkDefault(want)
	a.note("change the default of %s", a.qualified(have.name))
	if value == "" {
		a.alterColumn(have, "DROP DEFAULT")
		have.set("DEFAULT", "")
	} else {
		a.alterColumn(have, "SET DEFAULT "+value)
		have.set("DEFAULT", "DEFAULT "+value)
	}
}
