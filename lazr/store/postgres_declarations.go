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
			d.partial = d.partial || c.are("SET|SELECT") && c.mentions("search_path") || c.are("SELECT|WITH|CREATE") && hiddenChange.MatchString(c.text)
			for i := range c.tokens {
				if body, found := c.code(i); found && changesTables.MatchString(body) {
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
		if at := c.index("CREATE"); at >= 0 {
			d.read(c.tokens[at:])
		}
	}
}

func (d *declarations) local(name qualified) qualified {
	if name.schema == d.current {
		name.schema = ""
	}
	return name
}

func (d *declarations) read(t tokens) {
	if name, _ := t.object("CREATE", "SCHEMA"); name.name != "" && !t[2:].are("IF") { // else it may be shared
		d.schemas[name.name] = true
	} else if name, rest := t.object("CREATE", "TABLE|SEQUENCE"); name.name != "" && d.relations[d.local(name)] == nil {
		made := &declaration{partial: !rest.are("(") || rest.index("INHERITS", "(") >= 0 || rest.index("(|,", "LIKE") >= 0 || rest.index(")", "AS") >= 0}
		for _, item := range rest.after("(").list() {
			made.add(item)
		}
		d.relations[d.local(name)] = made
	} else if name, rest := t.object("ALTER", "TABLE|SEQUENCE"); d.relations[d.local(name)] != nil {
		d.alter(d.local(name), rest)
	} else if t.are("DROP", "TABLE|SEQUENCE") {
		for _, item := range t[2:].list() {
			name, _ := item.name()
			delete(d.relations, d.local(name))
		}
	} else if name, rest := t.object("ALTER", "SCHEMA"); rest.are("RENAME", "TO") {
		renamed, _ := rest[2:].name()
		d.schemas[renamed.name], d.schemas[name.name], d.partial = d.schemas[name.name], false, true
	} else if t.are("ALTER", "TABLE") {
		d.partial = true // its table is made by a script that comes later in this order, or by none
	}
}

func (d *declarations) alter(name qualified, actions tokens) {
	made, moved := d.relations[name], name
	for _, action := range actions.list() {
		switch last, _ := action[max(len(action)-1, 0):].name(); {
		case action.are("RENAME", "TO"):
			moved.name = last.name
		case action.are("SET", "SCHEMA"):
			moved.schema = last.name
		case action.are("ADD"):
			made.add(action[1:].after("COLUMN"))
		case action.are("DROP|RENAME") && !action[1:].are("CONSTRAINT"):
			old, _ := action[1:].after("COLUMN").name()
			made.columns = slices.DeleteFunc(made.columns, func(column string) bool { return column == old.name })
			if action.are("RENAME") {
				made.columns = append(made.columns, last.name)
			}
		}
	}
	delete(d.relations, name)
	d.relations[d.local(moved)] = made
}

func (d *declaration) add(definition tokens) {
	if name, _ := definition.name(); !definition.are("CONSTRAINT|PRIMARY|UNIQUE|CHECK|FOREIGN") {
		d.columns = append(d.columns, name.name)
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
