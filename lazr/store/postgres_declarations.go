package store

import (
	"regexp"
	"slices"
)

// declarations are what some scripts say that they make on PostgreSQL, which has no scratch database to try them in.
type declarations struct {
	current   string
	schemas   map[string]bool
	relations map[qualified]*declaration
	partial   bool // they may make more than they spell out
}

type declaration struct {
	columns []string
	partial bool // it takes columns from a query, a type or another table
}

// declarationsIn takes no scripts to mean that they are not known.
func declarationsIn(scripts []script, currentSchema string) *declarations {
	d := &declarations{currentSchema, map[string]bool{}, map[qualified]*declaration{}, len(scripts) == 0}
	for _, s := range scripts {
		for _, c := range commandsOf(s.sql, true) {
			d.read(c.tokens)
			d.partial = d.partial || c.Are("SET|SELECT") && c.Mentions("search_path") || c.Are("SELECT|WITH|CREATE") && hiddenChange.MatchString(c.text)
			for i := range c.tokens {
				if body, found := c.Code(i); found && changesTables.MatchString(body) {
					d.readBlock(body)
				}
			}
		}
	}
	return d
}

var (
	changesTables = regexp.MustCompile(`(?i)\b(CREATE|ALTER)\s+(UNLOGGED\s+)?(TABLE|SEQUENCE|SCHEMA)\b`)
	hiddenChange  = regexp.MustCompile(`(?is)^(SELECT\b.*\bINTO|CREATE\s+SCHEMA\b.*\bCREATE)\b`)
)

// readBlock reads code, which may run only in part, or write its statements as it goes.
func (d *declarations) readBlock(body string) {
	d.partial = true
	for _, c := range commandsOf(body, true) {
		if at := c.Index("CREATE"); at >= 0 {
			d.read(c.tokens[at:])
		}
	}
}

func (d *declarations) local(name qualified) qualified {
	if name.Schema == d.current {
		name.Schema = ""
	}
	return name
}

func (d *declarations) read(t tokens) {
	if name, _ := t.Object("CREATE", "SCHEMA"); name.Name != "" && !t[2:].Are("IF") { // else it may be shared
		d.schemas[name.Name] = true
	} else if name, rest := t.Object("CREATE", "TABLE|SEQUENCE"); name.Name != "" && d.relations[d.local(name)] == nil {
		made := &declaration{partial: !rest.Are("(") || rest.Index("INHERITS", "(") >= 0 || rest.Index("(|,", "LIKE") >= 0 || rest.Index(")", "AS") >= 0}
		for _, item := range rest.After("(").List() {
			made.add(item)
		}
		d.relations[d.local(name)] = made
	} else if name, rest := t.Object("ALTER", "TABLE|SEQUENCE"); d.relations[d.local(name)] != nil {
		d.alter(d.local(name), rest)
	} else if t.Are("DROP", "TABLE|SEQUENCE") {
		for _, item := range t[2:].List() {
			name, _ := item.Name()
			delete(d.relations, d.local(name))
		}
	} else if name, rest := t.Object("ALTER", "SCHEMA"); rest.Are("RENAME", "TO") {
		renamed, _ := rest[2:].Name()
		d.schemas[renamed.Name], d.schemas[name.Name], d.partial = d.schemas[name.Name], false, true
	} else if t.Are("ALTER", "TABLE") {
		d.partial = true // its table is made by a script that comes later in this order, or by none
	}
}

func (d *declarations) alter(name qualified, actions tokens) {
	made, moved := d.relations[name], name
	for _, action := range actions.List() {
		switch last, _ := action[max(len(action)-1, 0):].Name(); {
		case action.Are("RENAME", "TO"):
			moved.Name = last.Name
		case action.Are("SET", "SCHEMA"):
			moved.Schema = last.Name
		case action.Are("ADD"):
			made.add(action[1:].After("COLUMN"))
		case action.Are("DROP|RENAME") && !action[1:].Are("CONSTRAINT"):
			old, _ := action[1:].After("COLUMN").Name()
			made.columns = slices.DeleteFunc(made.columns, func(column string) bool { return column == old.Name })
			if action.Are("RENAME") {
				made.columns = append(made.columns, last.Name)
			}
		}
	}
	delete(d.relations, name)
	d.relations[d.local(moved)] = made
}

func (d *declaration) add(definition tokens) {
	if name, _ := definition.Name(); !definition.Are("CONSTRAINT|PRIMARY|UNIQUE|CHECK|FOREIGN") {
		d.columns = append(d.columns, name.Name)
	}
}

func (d *declarations) originOf(name qualified) origin {
	switch {
	case d.relations[name] != nil:
		return migrated
	case d.partial:
		return unknown
	}
	return stray
}

func (d *declarations) originOfColumn(table qualified, name string) origin {
	switch made := d.relations[table]; {
	case made != nil && slices.Contains(made.columns, name):
		return migrated
	case made == nil || made.partial || d.partial:
		return unknown
	}
	return stray
}
