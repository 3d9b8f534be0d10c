package store

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr/internal/sqltext"
)

// rebuild is where a script replaces a table with a copy, and what the old one had.
type rebuild struct {
	table string
	// These are the commands by which the old table loses the name, the new one takes it, and all is done.
	removed, replaced, filled int

	columns    []string
	dependents []schemaEntry // its indexes and triggers
	lastID     int64
}

// schemaEntry is a row of sqlite_schema.
type schemaEntry struct{ Type, Name, Table, SQL string }

func (e schemaEntry) definition() command { return commandsOf(e.SQL, false)[0] }

func (e schemaEntry) namesAny(names []string) bool {
	return slices.ContainsFunc(names, e.definition().Mentions)
}

// moves returns the table that a command drops or renames, and the name that it creates or renames to.
func (c command) moves() (from, to string) {
	dropped, _ := c.Object("DROP", "TABLE")
	created, _ := c.Object("CREATE", "TABLE")
	if altered, rest := c.Object("ALTER", "TABLE"); rest.Are("RENAME", "TO") {
		dropped = altered
		created, _ = rest[2:].Name()
	}
	return strings.ToLower(dropped.Name), strings.ToLower(created.Name)
}

// rebuildsIn finds each table that is read, dropped and made again, in any order that works.
func rebuildsIn(commands []command) (rebuilds []*rebuild) {
	next := func(start int, match func(from, to string) bool) int {
		for start++; start < len(commands) && !match(commands[start].moves()); {
			start++
		}
		return start
	}
	reads := func(name string) func(command) bool {
		return func(c command) bool { return c.Index("SELECT") >= 0 && c.Mentions(name) }
	}
	taken := map[int]bool{} // as part of an earlier rebuild
	for at, c := range commands {
		table, aside := c.moves()
		if table == "" || taken[at] {
			continue
		}
		replaced, dropped := next(at, func(_, to string) bool { return to == table }), at
		if aside != "" {
			dropped = next(at, func(from, to string) bool { return from == aside && to == "" })
		}
		b := &rebuild{table: table, removed: at, replaced: replaced, filled: max(replaced, dropped)}
		if b.filled == len(commands) || !slices.ContainsFunc(commands[:at], reads(table)) && !slices.ContainsFunc(commands[at:dropped], reads(aside)) {
			continue
		}
		if aside == "" && commands[replaced].Are("CREATE") { // the rows have yet to come back, which is no work for triggers
			for i, c := range commands[:next(replaced, func(from, _ string) bool { return from == table })] {
				if into, _ := c.tokens[c.Index("INTO")+1:].Name(); i > replaced && c.Are("INSERT|REPLACE|WITH") && reads(table)(c) && strings.EqualFold(into.Name, table) {
					b.filled = i
				}
			}
		}
		rebuilds, taken[replaced], taken[dropped] = append(rebuilds, b), true, true
	}
	return rebuilds
}

func columnNames(ctx context.Context, tx bun.Tx, table string) (names []string, err error) {
	err = tx.NewRaw("SELECT lower(name) FROM pragma_table_xinfo(?)", table).Scan(ctx, &names)
	return names, err
}

func (b *rebuild) remember(ctx context.Context, tx bun.Tx) (err error) {
	if b.columns, err = columnNames(ctx, tx, b.table); err != nil {
		return err
	}
	if b.lastID, err = sqliteLastID(ctx, tx, b.table); err != nil {
		return err
	}
	return tx.NewRaw(`SELECT type, name, sql FROM sqlite_schema WHERE type IN ('index', 'trigger') AND sql IS NOT NULL
		AND tbl_name = ? COLLATE NOCASE ORDER BY rowid`, b.table).Scan(ctx, &b.dependents)
}

func (b *rebuild) keepLastID(ctx context.Context, tx bun.Tx) error {
	return raiseSQLiteLastID(ctx, tx, b.table, b.lastID)
}

// keptMark is in the definition of what was made again for a rebuild that left it out.
const keptMark = "/* kept through a rebuild */"

// keepDependents makes the old table's indexes and triggers again, but for those that the script sees to.
func (b *rebuild) keepDependents(ctx context.Context, tx bun.Tx, later []command, isNew bool) error {
	columns, err := columnNames(ctx, tx, b.table)
	if err != nil {
		return err
	}
	lost := slices.DeleteFunc(b.columns, func(name string) bool { return slices.Contains(columns, name) })
	for _, d := range b.dependents {
		exists, err := tx.NewSelect().Table("sqlite_schema").Where("type = ? AND name = ? COLLATE NOCASE", d.Type, d.Name).Exists(ctx)
		if err != nil {
			return err
		}
		if exists || slices.ContainsFunc(later, func(c command) bool {
			name, _ := c.Object("CREATE|DROP", strings.ToUpper(d.Type))
			return strings.EqualFold(name.Name, d.Name)
		}) {
			continue
		}
		definition := d.definition()
		if at := slices.IndexFunc(lost, definition.needs); at < 0 {
			err = executeAll(ctx, tx, marked(definition))
		} else if !isNew && !definition.Are("CREATE", "INDEX") { // a plain index goes with its column
			err = fmt.Errorf("the column %s is gone", lost[at])
		}
		if err != nil {
			return fmt.Errorf("the %s %s does not fit the rebuilt table %s: %w; drop it before the rebuild, or create it anew after", d.Type, d.Name, b.table, err)
		}
	}
	return nil
}

// needs reports whether an index or a trigger names a column of its own table.
func (c command) needs(column string) bool {
	if !c.Are("CREATE", "TRIGGER") {
		return c.tokens[c.Index("("):].Mentions(column)
	}
	for i := range c.tokens {
		if c.tokens[i:].Are("NEW|OLD", ".") && c.tokens[i+2:i+3].Mentions(column) {
			return true
		}
	}
	of, on := c.Index("UPDATE", "OF"), c.Index("ON")
	return 0 <= of && of < on && c.tokens[of:on].Mentions(column)
}

// marked puts keptMark after the name, where SQLite stores it.
func marked(definition command) string {
	_, rest := definition.Object("CREATE", "INDEX|TRIGGER")
	text := definition.text
	for _, token := range definition.tokens[:len(definition.tokens)-len(rest)] {
		_, text, _ = strings.Cut(text, token)
	}
	return strings.TrimSuffix(definition.text, text) + " " + keptMark + text
}

// makeWay drops what was kept through a rebuild, if it would fail a command that was written when a rebuild lost it.
func makeWay(ctx context.Context, tx bun.Tx, c command) error {
	if name, _ := c.Object("CREATE", "INDEX|TRIGGER"); name.Name != "" {
		return dropKept(ctx, tx, func(e schemaEntry) bool { return strings.EqualFold(e.Name, name.Name) })
	}
	if table, rest := c.Object("ALTER", "TABLE"); rest.Are("DROP") {
		column, _ := rest[1:].After("COLUMN").Name()
		return dropKept(ctx, tx, func(e schemaEntry) bool {
			return strings.EqualFold(e.Table, table.Name) && e.definition().needs(column.Name)
		})
	}
	return nil
}

func dropKept(ctx context.Context, tx bun.Tx, unwanted func(schemaEntry) bool) error {
	var kept []schemaEntry
	err := tx.NewRaw(`SELECT type, name, tbl_name AS "table", sql FROM sqlite_schema WHERE instr(sql, ?)`, keptMark).Scan(ctx, &kept)
	for _, e := range kept {
		if err == nil && unwanted(e) {
			err = executeAll(ctx, tx, "DROP "+e.Type+" "+sqltext.Quote(e.Name))
		}
	}
	return err
}
