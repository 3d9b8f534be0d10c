// Package migration compares a program's models with what its migrations build, and writes
// the migration that is due: one file for both databases, made with no server.
//
// It tells what it wrote before from what was written by hand, which it changes only where a
// model cannot work with it. Where it would have to guess, it asks.
package migration

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// Draft is the difference between the models and the migrations.
type Draft struct {
	Changes []string // a line for each thing that the script does
	// Extras are the indexes that it also adds, to columns written by hand. They only make queries quicker.
	Extras []string
	// Questions must be answered before there is a script. Each says how.
	Questions []string
	Script    string // empty if there is nothing to do
}

// Due reports whether there is any difference but for the extras.
func (d Draft) Due() bool { return len(d.Changes)+len(d.Questions) > 0 }

// drafter makes one Draft.
type drafter struct {
	*history
	Draft
	ctx     context.Context
	own     int // the position of the program's set
	answers *answers
	wanted  []*wantedTable
	// disagreements are the pairs of fields that have one column and two types.
	disagreements [][2]*wantedColumn
	managed       []*wantedTable // those that are the program's to make and alter
	newNames      []string       // of the indexes, text indexes too, that the script makes
	paragraphs    []string
}

// Compare drafts the next migration of one of some sets, which are in the order that they
// run. The API must have been compiled for SQLite, and is of no use afterwards.
func Compare(ctx context.Context, api *model.API, sets []Set, own int, flags Flags) (Draft, error) {
	d := &drafter{ctx: ctx, own: own}
	var err error
	if d.answers, err = parseFlags(flags); err != nil {
		return Draft{}, err
	}
	if d.history, err = openHistory(ctx, sets); err != nil {
		return Draft{}, err
	}
	defer d.close()
	d.readModels(api)
	if err := d.rename(); err != nil {
		return Draft{}, err
	}
	tried := len(d.paragraphs)
	if err := d.sortOutTables(); err != nil {
		return Draft{}, err
	}
	d.compareTables()
	if len(d.Questions) > 0 {
		for _, a := range *d.answers {
			if !a.used && (a.flag == "fill" || a.flag == "convert") {
				d.ask("Nothing has needed --%s %s so far. It takes the column's name, not the field's.", a.flag, a.subject)
			}
		}
		return d.Draft, nil
	}
	if err := d.answers.checkUsed(); err != nil || len(d.paragraphs) == 0 {
		return Draft{}, err
	}
	d.Script = mark + "\n\n" + strings.Join(d.paragraphs, "\n\n") + "\n"
	if err := d.try(ctx, strings.Join(d.paragraphs[tried:], "\n"), own); err != nil {
		return Draft{}, fmt.Errorf("the migration that is due would fail: %w\nMend the tag or the flag at fault, or make that part of the change by hand. It would:\n  %s",
			err, strings.Join(d.Changes, "\n  "))
	}
	return d.Draft, nil
}

func (d *drafter) note(format string, args ...any) {
	d.Changes = append(d.Changes, fmt.Sprintf(format, args...))
}

func (d *drafter) ask(format string, args ...any) {
	if question := fmt.Sprintf(format, args...); !slices.Contains(d.Questions, question) {
		d.Questions = append(d.Questions, question)
	}
}

// write adds a paragraph to the script.
func (d *drafter) write(lines ...string) {
	if lines = slices.DeleteFunc(lines, func(line string) bool { return line == "" }); len(lines) > 0 {
		d.paragraphs = append(d.paragraphs, strings.Join(lines, "\n"))
	}
}

// owns reports whether a table was made by the program's own set.
func (d *drafter) owns(table string) bool {
	maker, known := d.maker[strings.ToLower(table)]
	return known && maker == d.own
}

// sortOutTables picks the tables to manage. Any other must fit its models already.
func (d *drafter) sortOutTables() error {
	for _, w := range d.wanted {
		maker, exists := d.maker[strings.ToLower(w.name)]
		isPlain := !strings.Contains(w.name, ".") && !slices.ContainsFunc(w.models, func(t *query.Table) bool { return t.Schema.SQLNameForSelects != t.Schema.SQLName })
		var why string
		switch {
		case exists && maker != d.own:
			why = fmt.Sprintf("%s belongs to the migrations of %s", w.name, d.sets[maker].Name)
		case strings.HasPrefix(w.name, "lazr_") && !exists: // the store's own, too
			why = "names that start with lazr_ are the framework's"
		case !isPlain || d.sqlite.table(w.name) == nil && d.has(w.name):
			why = w.name + " is not a plain table on both databases"
		default:
			d.managed = append(d.managed, w)
			continue
		}
		for _, t := range w.models {
			drift, err := t.Inspect(d.ctx, d.db)
			if err != nil {
				return err
			}
			for _, difference := range drift {
				d.ask("Nothing is written for %s, since %s. But %s.", t.Schema.Type.Name(), why, difference)
			}
		}
	}
	return nil
}

func (d *drafter) compareTables() {
	var missing []*wantedTable
	for _, w := range d.managed {
		for _, r := range w.references {
			if r.onDelete+r.onUpdate != "" && !d.canBeParent(r.parent) && !d.refersAlready(w.name, r.columns) {
				d.ask("%s (%s) can have no foreign key, since no migration makes a table %s ahead of the program's own. Take on_delete and on_update off its link.",
					w.name, strings.Join(r.columns, ", "), r.parent)
			}
		}
		w.references = slices.DeleteFunc(w.references, func(r *wantedReference) bool { return !d.canBeParent(r.parent) })
		if d.sqlite.table(w.name) == nil {
			missing = append(missing, w)
		}
	}
	d.createTables(missing)
	for _, w := range d.managed {
		if !slices.Contains(missing, w) {
			d.alterTable(w)
		}
	}
	d.dropTables(missing)
	d.createSearchIndexes()
}

func (d *drafter) refersAlready(table string, columns []string) bool {
	t := d.sqlite.table(table)
	return t != nil && t.foreignKey(columns) != nil
}

// canBeParent is false for a view, and for a table that a new database gets only after the program's own.
func (d *drafter) canBeParent(table string) bool {
	if slices.Contains(d.managed, d.wantedTable(table)) {
		return true
	}
	return d.sqlite.table(table) != nil && d.maker[strings.ToLower(table)] <= d.own
}
