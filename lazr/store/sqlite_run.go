package store

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr/internal/sqltext"
)

// sqliteRun runs migrations on SQLite, which cannot turn foreign keys off within a transaction.
// They stay on, so that a DELETE cascades, and are taken away only while a table is dropped.
type sqliteRun struct {
	tx bun.Tx
	// isNew is set if the database has had no migrations. It must take any that once worked.
	isNew bool
	// checksSchema is set once a rebuild may have left a view or a trigger broken.
	checksSchema bool
}

func (r *sqliteRun) all(ctx context.Context, steps []step) (err error) {
	var before map[fault]int
	var suspects, dropped []string
	for _, s := range steps {
		if slices.ContainsFunc(s.commands, func(c command) bool { return c.Are("DROP", "TABLE") || c.spares }) {
			if suspects = append(suspects, s.Name+" of "+s.Source); before == nil {
				if before, err = faultsOf(ctx, r.tx); err != nil {
					return err
				}
			}
		}
		for _, c := range s.commands {
			if from, to := c.moves(); from != "" && to == "" {
				dropped = append(dropped, from)
			} else {
				dropped = slices.DeleteFunc(dropped, func(name string) bool { return name == to })
			}
		}
		if err := r.script(ctx, s.commands); err != nil {
			return s.failed(err)
		}
	}
	if before == nil {
		return nil
	}
	after, err := faultsOf(ctx, r.tx)
	for _, f := range slices.SortedFunc(maps.Keys(after), func(a, b fault) int { return strings.Compare(a.table, b.table) }) {
		switch culprit := strings.Join(suspects, " or "); {
		case after[f] <= before[f]:
		case f.parent != "":
			return fmt.Errorf("migration %s: it leaves rows of %s that refer to none of %s; copy every row to the new table, "+
				"or DELETE the unwanted ones before the copy or the DROP, so that their children go too", culprit, f.table, f.parent)
		case r.checksSchema:
			return fmt.Errorf("migration %s: it leaves %s unusable: %w; drop or replace the view, trigger or key that no longer fits",
				culprit, f.table, probe(ctx, r.tx, f.table))
		default: // a trigger that a rebuild once lost may name what has since been dropped
			err = cmp.Or(err, dropKept(ctx, r.tx, func(e schemaEntry) bool {
				return e.Type == "trigger" && strings.EqualFold(e.Table, f.table) && e.namesAny(dropped)
			}))
		}
	}
	return err
}

func (r *sqliteRun) script(ctx context.Context, commands []command) error {
	rebuilds := rebuildsIn(commands)
	for at, c := range commands {
		var within *rebuild // whose old table this sets aside, or whose new one it puts in place
		for _, b := range rebuilds {
			if at == b.removed || at == b.replaced {
				within = b
			}
			if at == b.removed {
				r.checksSchema = r.checksSchema || !r.isNew
				if err := b.remember(ctx, r.tx); err != nil {
					return err
				}
			}
		}
		if err := r.command(ctx, c, at, within); err != nil {
			return err
		}
		for _, b := range rebuilds {
			var err error
			if at == b.replaced {
				err = b.keepLastID(ctx, r.tx)
			}
			if err == nil && at == b.filled {
				err = b.keepDependents(ctx, r.tx, commands[at+1:], r.isNew)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *sqliteRun) command(ctx context.Context, c command, at int, within *rebuild) error {
	execute := func() error { return executeAll(ctx, r.tx, c.text) }
	from, to := c.moves()
	switch {
	case c.spares:
		table, _ := c.tokens[2:].Name()
		return r.detached(ctx, table.Name, table.Name, execute)
	case from != "" && to == "":
		return r.detached(ctx, from, "", execute)
	case within != nil && at == within.removed:
		return r.detached(ctx, from, from, func() error { return r.renameAlone(ctx, c) })
	case within != nil && from != "":
		if execute() == nil {
			return nil
		}
		r.checksSchema = true // SQLite refuses while a view or a trigger names the missing table
		return r.renameAlone(ctx, c)
	}
	if err := makeWay(ctx, r.tx, c); err != nil {
		return err
	}
	return execute()
}

// renameAlone renames a table, and leaves the views and other tables' triggers that name it as they are.
func (r *sqliteRun) renameAlone(ctx context.Context, rename command) error {
	return executeAll(ctx, r.tx, "PRAGMA legacy_alter_table = ON", rename.text, "PRAGMA legacy_alter_table = OFF")
}

// detached runs a function while no table, except one, refers to a given one. It edits their
// definitions, which is the manual's way to change a foreign key in place.
func (r *sqliteRun) detached(ctx context.Context, table, except string, run func() error) error {
	var children []schemaEntry
	err := r.tx.NewRaw(`SELECT name, sql FROM sqlite_schema AS t WHERE type = 'table' AND name <> ?1 COLLATE NOCASE
		AND EXISTS (SELECT 1 FROM pragma_foreign_key_list(t.name) WHERE "table" = ?0 COLLATE NOCASE)`, table, except).Scan(ctx, &children)
	if err != nil {
		return err
	}
	define := func(edit func(string) string) error {
		for _, child := range children {
			const update = "PRAGMA writable_schema = ON; UPDATE sqlite_schema SET sql = ? WHERE type = 'table' AND name = ?; PRAGMA writable_schema = RESET"
			if _, err := r.tx.ExecContext(ctx, update, edit(child.SQL), child.Name); err != nil {
				return err
			}
		}
		return nil
	}
	if err := define(func(sql string) string { return withoutReferences(sql, table) }); err != nil {
		return err
	}
	if err := run(); err != nil {
		return err
	}
	return define(func(sql string) string { return sql })
}

func withoutReferences(definition, table string) string {
	words := commandsOf(definition, false)[0].tokens
	var edited strings.Builder
	for seen := 0; definition != ""; {
		token := sqltext.FirstToken(definition, false)
		definition = definition[len(token):]
		if seen < len(words) && token == words[seen] {
			if seen++; seen > 1 && words[seen-2:].Are("REFERENCES") && strings.EqualFold(sqltext.Identifier(token), table) {
				token = " lazr_nothing "
			}
		}
		edited.WriteString(token)
	}
	return edited.String()
}

// fault is a table whose rows refer to none of a parent's or, with no parent, a table or view that cannot be used.
type fault struct{ table, parent string }

// faultsOf counts the rows of each fault.
func faultsOf(ctx context.Context, tx bun.Tx) (map[fault]int, error) {
	var names []string
	const list = "SELECT name FROM pragma_table_list WHERE schema = 'main' AND type IN ('table', 'view') AND name NOT GLOB 'sqlite_*'"
	if err := tx.NewRaw(list).Scan(ctx, &names); err != nil {
		return nil, err
	}
	faults := map[fault]int{}
	for _, name := range names {
		if probe(ctx, tx, name) != nil {
			faults[fault{table: name}] = 1
		}
		orphans, err := orphansOf(ctx, tx, name)
		if err != nil && faults[fault{table: name}] == 0 { // a key that fits no parent fails both
			return nil, err
		}
		for _, o := range orphans {
			faults[fault{name, o.Parent}] = o.Count
		}
	}
	return faults, ctx.Err()
}

type orphans struct {
	Parent string
	Count  int
}

func orphansOf(ctx context.Context, tx bun.Tx, table string) (found []orphans, err error) {
	err = tx.NewRaw("SELECT lower(parent) AS parent, count(*) AS count FROM pragma_foreign_key_check(?) GROUP BY 1", table).Scan(ctx, &found)
	return found, err
}

// probe compiles a read of a view or each write of a table, since SQLite checks views and triggers only then.
func probe(ctx context.Context, tx bun.Tx, name string) error {
	var assignments []string
	err := tx.NewRaw(`SELECT printf('"%w" = NULL', c.name) FROM sqlite_schema AS t, pragma_table_info(t.name) AS c
		WHERE t.type = 'table' AND t.name = ?`, name).Scan(ctx, &assignments)
	if name = sqltext.Quote(name); len(assignments) == 0 {
		return cmp.Or(err, executeAll(ctx, tx, "EXPLAIN SELECT * FROM "+name))
	}
	return executeAll(ctx, tx, "EXPLAIN INSERT INTO "+name+" DEFAULT VALUES", "EXPLAIN DELETE FROM "+name,
		"EXPLAIN UPDATE "+name+" SET "+strings.Join(assignments, ", "))
}
