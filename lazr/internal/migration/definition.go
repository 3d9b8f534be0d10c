package migration

import (
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/sqltext"
)

// table is a CREATE TABLE, cut into pieces that keep their text.
type table struct {
	name        string
	columns     []*column
	constraints []*clause // those that follow the columns
	onlySQLite  string    // more of those, as a template
	options     string    // such as WITHOUT ROWID
	generated   bool      // by this package, and not by hand
}

type column struct {
	name, sqlType string
	clauses       []*clause
	generated     bool // by this package, and not altered by hand since
}

// clause is a constraint, or any other part of a column that follows its type.
type clause struct {
	text    string         // a template
	kind    string         // its first keyword, but REFERENCES for any foreign key
	name    string         // of a constraint, if it has one
	body    sqltext.Tokens // from that keyword on
	columns []string       // of a key
}

// reference is a foreign key. Its actions are spelt as in SQL, and are empty if not given.
type reference struct {
	columns, parentColumns []string
	parent                 string
	onDelete, onUpdate     string
	deferral               string // such as DEFERRABLE INITIALLY DEFERRED
}

type index struct {
	name, table string
	unique      bool
	terms       []sqltext.Tokens
	where       sqltext.Tokens
	generated   bool
}

const (
	tableConstraint = "CONSTRAINT|PRIMARY|UNIQUE|CHECK|FOREIGN"
	columnClause    = "CONSTRAINT|PRIMARY|NULL|UNIQUE|CHECK|DEFAULT|COLLATE|REFERENCES|GENERATED|AS"
)

// parseTable returns nil for any other statement.
func parseTable(s sqltext.Span, postgres bool) *table {
	name, rest := s.Object("CREATE", "TABLE")
	if name.Name == "" {
		return nil
	}
	t := &table{name: name.Name}
	if !rest.Are("(") {
		return t
	}
	items, end := s.Items(len(s.Tokens)-len(rest)+1, postgres)
	for _, item := range items {
		t.add(item, postgres)
	}
	t.options = s.Slice(end+1, len(s.Tokens), postgres).Text
	return t
}

// add takes a column, which it returns, or a constraint.
func (t *table) add(item sqltext.Span, postgres bool) *column {
	if item.Are(tableConstraint) {
		t.constraints = append(t.constraints, parseClause(item, ""))
		return nil
	}
	c := parseColumn(item, postgres)
	t.columns = append(t.columns, c)
	return c
}

func parseColumn(s sqltext.Span, postgres bool) *column {
	var starts []int
	for at, depth := 1, 0; at < len(s.Tokens); at++ {
		here := s.Tokens[at:]
		continues := s.Tokens[at-1:].Are("SET|NOT|BY|DEFAULT|ALWAYS|CONSTRAINT") && at > 1 && !s.Tokens[at-2:].Are("SET", "DEFAULT") ||
			at > 2 && s.Tokens[at-2:].Are("CONSTRAINT")
		if depth == 0 && !continues && (here.Are(columnClause) || here.Are("NOT", "NULL")) {
			starts = append(starts, at)
		}
		depth += sqltext.Nesting(here[0])
	}
	starts = append(starts, len(s.Tokens))
	c := &column{name: sqltext.Identifier(s.Tokens[0]), sqlType: s.Slice(1, starts[0], postgres).Text}
	for i, end := range starts[1:] {
		c.clauses = append(c.clauses, parseClause(s.Slice(starts[i], end, postgres), c.name))
	}
	return c
}

// parseClause takes the name of the column that the clause is part of, if any.
func parseClause(s sqltext.Span, of string) *clause {
	c := &clause{text: escape(s.Text), body: s.Tokens}
	if s.Are("CONSTRAINT") && len(s.Tokens) > 2 {
		c.name, c.body = sqltext.Identifier(s.Tokens[1]), s.Tokens[2:]
	}
	if c.kind = strings.ToUpper(c.body[0]); c.kind == "FOREIGN" {
		c.kind = "REFERENCES"
	}
	if of != "" {
		c.columns = []string{of}
	} else if c.kind != "CHECK" {
		c.columns = namesIn(c.body[c.body.Index("(")+1:])
	}
	return c
}

// namesIn reads a list, whose bracket is open.
func namesIn(list sqltext.Tokens) (names []string) {
	for _, item := range list.List() {
		name, _ := item.Name()
		names = append(names, name.Name)
	}
	return names
}

func (c *clause) reference() reference {
	parent, rest := c.body[c.body.Index("REFERENCES")+1:].Name()
	r := reference{columns: c.columns, parent: parent.Name}
	action := func(event string) string {
		at := rest.Index("ON", event) + 2
		if at < 2 {
			return ""
		}
		if rest[at:].Are("SET|NO") {
			return strings.ToUpper(rest[at] + " " + rest[at+1])
		}
		return strings.ToUpper(rest[at])
	}
	r.onDelete, r.onUpdate = action("DELETE"), action("UPDATE")
	if at := rest.Index("DEFERRABLE"); at >= 0 && rest.Index("NOT", "DEFERRABLE") < 0 {
		r.deferral = strings.Join(rest[at:], " ")
	}
	return r
}

// parseIndex returns nil for any other statement, and for an index with no name.
func parseIndex(s sqltext.Span) *index {
	name, rest := s.Object("CREATE", "INDEX")
	if !rest.Are("ON") {
		return nil
	}
	on, rest := rest[1:].Name()
	x := &index{name: name.Name, table: on.Name, unique: s.Are("CREATE", "UNIQUE"), terms: rest[rest.Index("(")+1:].List()}
	if at := rest.Index("WHERE"); at >= 0 {
		x.where = rest[at+1:]
	}
	return x
}

func (t *table) column(name string) *column {
	return find(t.columns, func(c *column) bool { return strings.EqualFold(c.name, name) })
}

// columnsIn lists the columns that some SQL names.
func (t *table) columnsIn(sql ...sqltext.Tokens) (names []string) {
	words := slices.DeleteFunc(slices.Concat(sql...), func(token string) bool { return token[0] == '\'' })
	for _, c := range t.columns {
		if words.Mentions(c.name) {
			names = append(names, c.name)
		}
	}
	return names
}

// clauses lists those of a kind, whether they are a column's or the table's.
func (t *table) clauses(kind string) []*clause {
	all := slices.Clone(t.constraints)
	for _, c := range t.columns {
		all = append(all, c.clauses...)
	}
	return slices.DeleteFunc(all, func(c *clause) bool { return c.kind != kind })
}

func (t *table) remove(unwanted *clause) {
	is := func(c *clause) bool { return c == unwanted }
	t.constraints = slices.DeleteFunc(t.constraints, is)
	for _, c := range t.columns {
		c.clauses = slices.DeleteFunc(c.clauses, is)
	}
}

func (t *table) primaryKey() []string {
	if keys := t.clauses("PRIMARY"); len(keys) > 0 {
		return keys[0].columns
	}
	return nil
}

func (t *table) foreignKey(columns []string) *clause {
	return find(t.clauses("REFERENCES"), func(c *clause) bool { return sameNames(c.columns, columns) })
}

func (c *column) clause(kind string) *clause {
	return find(c.clauses, func(c *clause) bool { return c.kind == kind })
}

func (c *column) notNull() bool { return c.clause("NOT") != nil || c.clause("PRIMARY") != nil }

// computed reports whether SQLite works the column out from others.
func (c *column) computed() bool { return c.clause("GENERATED") != nil || c.clause("AS") != nil }

// defaultValue is empty if there is none, or it is null.
func (c *column) defaultValue() sqltext.Tokens {
	if given := c.clause("DEFAULT"); given != nil && !given.body[1:].Are("NULL") {
		return given.body[1:]
	}
	return nil
}

// set replaces a kind of clause, or removes it if the text is empty.
func (c *column) set(kind, text string) {
	at := slices.IndexFunc(c.clauses, func(c *clause) bool { return c.kind == kind })
	if at < 0 {
		at = len(c.clauses)
	} else {
		c.clauses = slices.Delete(c.clauses, at, at+1)
	}
	if text != "" {
		c.clauses = slices.Insert(c.clauses, at, newClause(text, c.name))
	}
}

func (c *column) String() string {
	parts := []string{spell(c.name), c.sqlType}
	for _, clause := range c.clauses {
		parts = append(parts, clause.text)
	}
	return strings.Replace(sentence(parts...), sqltext.Word("id", false), "{{id}}", 1)
}

// create returns the table's statement, under some name.
func (t *table) create(name string) string {
	var lines []string
	for _, c := range t.columns {
		lines = append(lines, c.String())
	}
	for _, c := range t.constraints {
		lines = append(lines, c.text)
	}
	return sentence("CREATE TABLE "+spell(name)+" (\n    "+strings.Join(lines, ",\n    ")+t.onlySQLite+"\n)", t.options) + ";"
}

// String is the key as a column's clause.
func (r reference) String() string {
	text := "REFERENCES " + spell(r.parent) + " (" + spellAll(r.parentColumns) + ")"
	if acts(r.onDelete) {
		text += " ON DELETE " + r.onDelete
	}
	if acts(r.onUpdate) {
		text += " ON UPDATE " + r.onUpdate
	}
	return sentence(text, r.deferral)
}

func (r reference) constraint() string {
	return "FOREIGN KEY (" + spellAll(r.columns) + ") " + r.String()
}

// refer adds a foreign key.
func (t *table) refer(r reference) {
	if len(r.columns) == 1 {
		t.column(r.columns[0]).set("REFERENCES", r.String())
	} else {
		t.constrain(r.constraint())
	}
}

// constrain adds a constraint, which is a template.
func (t *table) constrain(text string) { t.constraints = append(t.constraints, newClause(text, "")) }

// newClause reads a template as SQLite would have it.
func newClause(text, of string) *clause {
	c := parseClause(sqltext.Span{Tokens: tokensOf(render(text, false))}, of)
	c.text = text
	return c
}

const noAction = "NO ACTION"

func acts(action string) bool { return action != "" && action != noAction }
