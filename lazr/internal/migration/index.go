package migration

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/sqltext"
)

// wantedIndex is one that finds or sorts rows. The primary key follows its columns, as it does in every order.
type wantedIndex struct {
	columns []string
	terms   string // a template
	// function is what SQLite must call on the column, if anything.
	function string
}

// What the names of generated indexes have between the table and the columns.
const byWord, uniqueWord = "_by_", "_unique_"

func (w *wantedTable) indexes() (all []wantedIndex) {
	add := func(columns []string, terms, function string) {
		if rest := slices.DeleteFunc(slices.Clone(w.key), func(name string) bool { return name == rowID || function == "" && hasName(columns, name) }); len(rest) > 0 {
			terms += ", " + spellAll(rest)
		}
		if !slices.ContainsFunc(all, func(x wantedIndex) bool { return sameNames(x.columns, columns) && x.function == function }) {
			all = append(all, wantedIndex{columns, terms, function})
		}
	}
	for _, c := range w.columns {
		if c.sortable {
			add([]string{c.Name}, c.sortTerm(), c.sortFunction())
		}
		if c.filterable && c.class == decimalClass {
			add([]string{c.Name}, c.sortTerm(), c.sortFunction())
		} else if c.filterable {
			add([]string{c.Name}, spell(c.Name), "")
		}
		for _, r := range w.references {
			if r.columns[0] == c.Name {
				add(r.columns, spellAll(r.columns), "")
			}
		}
	}
	return all
}

// sortTerm is what the engine's ORDER BY has for the column.
func (c *wantedColumn) sortTerm() string {
	operand, nulls := spell(c.Name), ""
	switch showsNull := c.showsNull(); {
	case c.notNull:
	case !showsNull && c.class == decimalClass:
		operand = "coalesce(" + operand + ", '0')"
	case !showsNull && (c.class == integerClass || c.class == floatClass):
		operand = "coalesce(" + operand + ", 0)"
	default:
		nulls = " NULLS FIRST"
	}
	term := func(postgres bool) string {
		return strings.Replace(c.SortExpression(postgres), string(c.SQLName), operand, 1)
	}
	if term(true) == term(false) {
		return term(true) + either(nulls, "")
	}
	return either(term(true)+nulls, term(false))
}

func (c *wantedColumn) sortFunction() string {
	if sorted := c.SortExpression(false); sorted != string(c.SQLName) {
		return tokensOf(sorted)[0]
	}
	return ""
}

// keysOf lists a table's indexes, with those that its primary key and its constraints imply.
func keysOf(t *table, indexes []*index) []*index {
	all := slices.Clone(indexes)
	for _, c := range slices.Concat(t.clauses("PRIMARY"), t.clauses("UNIQUE")) {
		all = append(all, indexOn(c.columns))
	}
	return all
}

func indexOn(columns []string) *index {
	x := &index{unique: true}
	for _, name := range columns {
		x.terms = append(x.terms, sqltext.Tokens{sqltext.Quote(name)})
	}
	return x
}

// isServedBy reports whether an index that exists is near enough. One that was written by hand may
// be for only some rows, or start with the columns that scope a list.
func (x wantedIndex) isServedBy(have *index, w *wantedTable, t *table) bool {
	if len(x.columns) == 1 && !have.generated && hasName(t.columnsIn(have.where), x.columns[0]) && !w.refersBy(x.columns[0]) {
		return true
	}
	if have.where != nil && (have.generated || w.refersBy(x.columns[0]) && !sameNames(t.columnsIn(have.where), x.columns)) {
		return false
	}
	for terms := have.terms; len(terms) >= len(x.columns); terms = terms[1:] {
		leading := terms[:len(x.columns)]
		isPlain := !leading[0][1:].Are("(") || leading[0].Are("COALESCE")
		if sameNames(t.columnsIn(leading...), x.columns) && (x.function == "" && isPlain || x.function != "" && leading[0].Mentions(x.function)) {
			return true
		}
		if scope := t.columnsIn(terms[0]); have.generated || w.refersBy(x.columns[0]) || len(scope) != 1 || !w.refersBy(scope[0]) {
			break
		}
	}
	return false
}

func (u *wantedUnique) isServedBy(have *index, t *table) bool {
	columns, condition := t.columnsIn(have.terms...), t.columnsIn(have.where)
	isSame := sameNames(columns, u.columns)
	if isSame && have.generated {
		return have.unique && strings.EqualFold(strings.Join(condition, " "), u.among)
	}
	return have.unique && (isSame || u.isPath && allAmong(columns, u.columns) && allAmong(condition, []string{u.among}))
}

// createIndexes returns the statements for those that a table lacks.
func (d *drafter) createIndexes(w *wantedTable, t *table, existing []*index) (statements []string) {
	have := keysOf(t, existing)
	for _, u := range w.uniques {
		if slices.ContainsFunc(have, func(x *index) bool { return u.isServedBy(x, t) }) {
			continue
		}
		var where string
		if u.among != "" {
			where = " WHERE " + spell(u.among) + " IS NULL"
		} else if len(u.columns) == 1 { // else its order within the first column is not the key's
			have = append(have, indexOn(u.columns))
		}
		d.note("add a unique index on %s (%s)", w.name, strings.Join(u.columns, ", "))
		statements = append(statements, "CREATE UNIQUE INDEX "+d.nameIndex(w, uniqueWord, u.columns)+" ON "+spell(w.name)+" ("+spellAll(u.columns)+")"+where+";")
	}
	for _, x := range w.indexes() {
		if d.says(notIndexed, w.name+"."+x.columns[0]) || slices.ContainsFunc(have, func(have *index) bool { return x.isServedBy(have, w, t) }) {
			continue
		}
		if x.function != "" {
			statements = append(statements, "-- While this index exists, other SQLite programs cannot write "+spell(w.name)+": they lack "+x.function+".")
		}
		change := "add an index on " + w.name + " (" + strings.Join(x.columns, ", ") + ")"
		if c := t.column(x.columns[0]); c == nil || c.generated {
			d.Changes = append(d.Changes, change)
		} else {
			d.Extras = append(d.Extras, change)
		}
		statements = append(statements, "CREATE INDEX "+d.nameIndex(w, byWord, x.columns)+" ON "+spell(w.name)+" ("+x.terms+");")
	}
	return statements
}

func (d *drafter) nameIndex(w *wantedTable, word string, columns []string) string {
	var parts []string
	for _, name := range columns {
		parts = append(parts, cmp.Or(strings.TrimSuffix(name, "_id"), name))
	}
	const longestTable = 40
	whole := strings.ToLower(w.name[:min(len(w.name), longestTable)] + word + strings.Join(parts, "_"))
	for number := 1; ; number++ {
		var suffix string
		if number > 1 {
			suffix = "_" + strconv.Itoa(number)
		}
		name := strings.ToValidUTF8(whole[:min(len(whole), longestName-len(suffix))], "") + suffix
		if !d.has(name) && !hasName(d.newNames, name) && d.wantedTable(name) == nil {
			d.newNames = append(d.newNames, name)
			return spell(name)
		}
	}
}

// sortOutIndexes drops those that are on a dropped column, or that were generated for what a
// model no longer says. It returns the rest.
func (a *alteration) sortOutIndexes() (kept []*index) {
	for _, x := range a.sqlite.indexesOf(a.name) {
		columns := a.columnsIn(append(slices.Clone(x.terms), x.where)...)
		lost := slices.DeleteFunc(slices.Clone(columns), func(name string) bool { return !hasName(a.dropped, name) })
		isOurs := x.generated && (strings.Contains(x.name, byWord) || strings.Contains(x.name, uniqueWord))
		switch {
		case a.answers.have("drop", x.name), len(lost) > 0 && (isOurs || allAmong(columns, slices.Concat(lost, a.wanted.key))):
		case len(lost) > 0:
			a.ask("The index %s has %s.%s, which is being dropped, among other columns. Give --drop %[1]s to drop it too.", x.name, a.name, lost[0])
		case isOurs && a.isOutdated(x):
		default:
			kept = append(kept, x)
			continue
		}
		a.note("drop the index %s", x.name)
		if a.postgres.index(x.name) == nil {
			a.before = append(a.before, "DROP INDEX IF EXISTS "+spell(x.name)+";")
		} else {
			a.before = append(a.before, "DROP INDEX "+spell(x.name)+";")
		}
		a.forget(x)
	}
	return kept
}

// isOutdated reports whether a generated index is to give way to another on the same columns.
func (a *alteration) isOutdated(x *index) bool {
	columns := a.columnsIn(x.terms...)
	if a.says(leftAlone, x.name) {
		return false
	}
	if x.unique {
		u := find(a.wanted.uniques, func(u *wantedUnique) bool { return sameNames(u.columns, columns) })
		if u == nil && !a.keeps(x.name) {
			a.ask("No model says any longer that %s (%s) is unique. Give --drop %s to allow duplicates, or --keep %[3]s.", a.name, strings.Join(columns, ", "), x.name)
		}
		return u != nil && !u.isServedBy(x, a.table)
	}
	var outdated bool
	have := plainTerms(a.postgres.index(x.name).terms)
	for _, want := range a.wanted.indexes() {
		terms := plainTerms(tokensOf(render(want.terms, true)).List())
		if terms == have && want.isServedBy(x, a.wanted, a.table) {
			return false
		}
		outdated = outdated || sameNames(a.columnsIn(x.terms[0]), want.columns) && sameNames(columns, slices.Concat(want.columns, a.wanted.key))
	}
	return outdated && x.where == nil
}

func plainTerms(terms []sqltext.Tokens) (text string) {
	for _, token := range slices.Concat(terms...) {
		text += sqltext.Identifier(token) + " "
	}
	return text
}
