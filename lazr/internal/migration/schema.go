package migration

import (
	"slices"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/sqltext"
)

// schema is the tables and indexes of a database.
type schema struct {
	tables  []*table
	indexes []*index
	// dependents are the views and triggers.
	dependents []dependent
}

type dependent struct {
	kind, name string
	table      string // of a trigger
	sqltext.Tokens
}

func (s *schema) table(name string) *table {
	return find(s.tables, func(t *table) bool { return strings.EqualFold(t.name, name) })
}

func (s *schema) index(name string) *index {
	return find(s.indexes, func(x *index) bool { return strings.EqualFold(x.name, name) })
}

func (s *schema) indexesOf(table string) []*index {
	return slices.DeleteFunc(slices.Clone(s.indexes), func(x *index) bool { return !strings.EqualFold(x.table, table) })
}

// follow does what PostgreSQL would with a statement, as far as to know the types of columns,
// the names of foreign keys and indexes, and which of them were generated.
func (s *schema) follow(statement sqltext.Span, generated bool) {
	if name, _ := statement.Object("CREATE|ALTER|DROP", "TABLE"); name.Schema != "" && name.Schema != "public" {
		return
	}
	if t := parseTable(statement, true); t != nil && s.table(t.name) == nil {
		s.tables, t.generated = append(s.tables, t), generated
		for _, c := range t.columns {
			c.generated = generated
		}
		s.nameForeignKeys(t)
	} else if x := parseIndex(statement); x != nil && s.index(x.name) == nil {
		s.indexes, x.generated = append(s.indexes, x), generated
	} else if name, rest := statement.Object("ALTER", "TABLE"); s.table(name.Name) != nil {
		t := s.table(name.Name)
		actions, _ := statement.Items(len(statement.Tokens)-len(rest), true)
		for _, action := range actions {
			s.alter(t, action, generated)
		}
		s.nameForeignKeys(t)
	} else if statement.Are("DROP", "TABLE|INDEX") {
		for _, name := range namesIn(statement.Tokens[2:].After("CONCURRENTLY")) {
			s.tables = slices.DeleteFunc(s.tables, func(t *table) bool { return t.name == name })
			s.indexes = slices.DeleteFunc(s.indexes, func(x *index) bool { return x.name == name || x.table == name })
		}
	}
}

func (s *schema) alter(t *table, action sqltext.Span, generated bool) {
	last := sqltext.Identifier(action.Tokens[len(action.Tokens)-1])
	subject := action.Tokens[1:].After("COLUMN").After("IF", "NOT", "EXISTS")
	name, rest := subject.After("CONSTRAINT").Name()
	from := func(tokens sqltext.Tokens) int { return len(action.Tokens) - len(tokens) }
	key := find(t.clauses("REFERENCES"), func(c *clause) bool { return c.name == name.Name })
	switch c := t.column(name.Name); {
	case action.Are("RENAME", "TO"):
		for _, x := range s.indexesOf(t.name) {
			x.table = last
		}
		t.name = last
	case action.Are("ADD") && len(subject) > 0 && (c == nil || subject.Are(tableConstraint)):
		if added := t.add(action.Slice(from(subject), len(action.Tokens), true), true); added != nil {
			added.generated = generated
		}
	case action.Are("DROP", "CONSTRAINT"):
		t.remove(key)
	case action.Are("RENAME", "CONSTRAINT") && key != nil:
		key.name = last
	case c == nil || subject.Are("CONSTRAINT"):
	case action.Are("RENAME"):
		for _, key := range t.clauses("REFERENCES") {
			if at := slices.Index(key.columns, c.name); at >= 0 {
				key.columns[at] = last
			}
		}
		for _, x := range s.indexesOf(t.name) {
			for _, term := range x.terms {
				if at := slices.IndexFunc(term, func(token string) bool { return sqltext.Identifier(token) == c.name }); at >= 0 {
					term[at] = sqltext.Quote(last)
				}
			}
		}
		c.name = last
	case action.Are("DROP"):
		t.columns = slices.DeleteFunc(t.columns, func(other *column) bool { return other == c })
		t.constraints = slices.DeleteFunc(t.constraints, func(k *clause) bool { return slices.Contains(k.columns, c.name) })
	case action.Are("ALTER"):
		if rest = rest.After("SET", "DATA"); rest.Are("TYPE") {
			end := len(action.Tokens)
			if at := rest.Index("COLLATE|USING"); at >= 0 {
				end = from(rest[at:])
			}
			c.sqlType = action.Slice(from(rest[1:]), end, true).Text
			if c.set("COLLATE", ""); rest.Index("COLLATE") >= 0 {
				c.set("COLLATE", "COLLATE")
			}
		} else if rest.Are("ADD", "GENERATED") || rest.Are("SET", "DEFAULT", "NEXTVAL") {
			c.set("GENERATED", "GENERATED")
		}
		c.generated = c.generated && generated
	}
}

// longestName is PostgreSQL's limit, in bytes.
const longestName = 63

// nameForeignKeys gives those that have no name the one that PostgreSQL would.
func (s *schema) nameForeignKeys(t *table) {
	taken := func(name string) bool {
		return slices.ContainsFunc(s.tables, func(t *table) bool {
			return slices.ContainsFunc(t.clauses("REFERENCES"), func(c *clause) bool { return c.name == name })
		})
	}
	for _, key := range t.clauses("REFERENCES") {
		for number := 0; key.name == ""; number++ {
			table, columns, label := t.name, strings.Join(key.columns, "_"), "fkey"
			if number > 0 {
				label += strconv.Itoa(number)
			}
			for len(table+"_"+columns+"_"+label) > longestName {
				if len(table) > len(columns) {
					table = table[:len(table)-1]
				} else {
					columns = columns[:len(columns)-1]
				}
			}
			if name := strings.ToValidUTF8(table+"_"+columns+"_"+label, ""); !taken(name) {
				key.name = name
			}
		}
	}
}
