package query

import (
	"context"
	"database/sql/driver"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/inspect"
	"github.com/gantry-ws/gantry/lazr/store"
)

// Inspect learns what the database declares, and says how that differs from the model, each
// time with a remedy. It must not be called while the table is in use.
func (t *Table) Inspect(ctx context.Context, db *store.DB) (drift []string, err error) {
	source := string(t.Schema.SQLNameForSelects)
	if !strings.HasPrefix(source, `"`) { // a subquery
		source = string(t.Schema.SQLName)
	}
	read, err := inspect.Read(ctx, db, source)
	if t.declared = read; err == nil && source != string(t.Schema.SQLName) {
		t.declared, err = inspect.Read(ctx, db, string(t.Schema.SQLName))
	}
	if err != nil {
		return nil, err
	}
	isPlain := t.Schema.SQLNameForSelects == t.Schema.SQLName
	mustHaveAll := source == string(t.Schema.SQLNameForSelects)
	if mustHaveAll && len(read.Columns) == 0 {
		return []string{fmt.Sprintf("there is no table %s; add a migration that makes it, and migrate before lazr.NewService", read.Name)}, nil
	}
	t.declared.HasRowID = t.declared.HasRowID && isPlain
	for _, c := range t.Columns {
		c.declared, _ = t.declared.Column(c.Name)
		c.declared.NotNull = c.declared.NotNull && isPlain
		if _, found := read.Column(c.Name); !found && mustHaveAll {
			drift = append(drift, fmt.Sprintf(`the table %s has no column %s for the field %s; add it in a migration, or tag the field bun:"-"`, read.Name, c.Name, c.GoName))
		} else if isPlain && !t.declared.IsView {
			drift = append(drift, t.unkeptPromises(c)...)
		}
	}
	if len(drift) == 0 && isPlain && !t.declared.IsView && len(t.PathColumns) > 0 && !t.pathIsUnique() {
		drift = append(drift, fmt.Sprintf("two rows of %s could have one URL; add a unique index on (%s) in a migration", read.Name, strings.Join(t.PathColumns, ", ")))
	}
	return drift, nil
}

func (t *Table) pathIsUnique() bool {
	isOutside := func(name string) bool {
		return !slices.ContainsFunc(t.PathColumns, func(inPath string) bool { return strings.EqualFold(name, inPath) })
	}
	return !slices.ContainsFunc(t.Keys, func(key *Column) bool { return isOutside(key.Name) }) || slices.ContainsFunc(t.declared.Constraints, func(c inspect.Constraint) bool {
		return c.Kind == inspect.Unique && !slices.ContainsFunc(c.Columns, isOutside)
	})
}

// unkeptPromises finds what a column's field counts on, and only its table can do.
func (t *Table) unkeptPromises(c *Column) (drift []string) {
	lacks := func(what, because string) {
		drift = append(drift, fmt.Sprintf("the column %s.%s lacks %s, which %s; add that in a migration", t.declared.Name, c.Name, what, because))
	}
	tagged := "the bun tag of " + c.GoName + " names"
	if c.Tag.HasOption("notnull") && !c.declared.NotNull && !c.IsPK {
		lacks("NOT NULL", tagged)
	}
	if c.Tag.HasOption("unique") && !c.IsPK && len(t.declared.On(inspect.Unique, c.Name)) == 0 {
		lacks("a unique index", tagged)
	}
	keys := t.declared.On(inspect.Reference, c.Name)
	if c.IndirectType == reflect.TypeFor[store.File]() && !slices.ContainsFunc(keys, func(k inspect.Constraint) bool { return strings.EqualFold(k.Parent, "lazr_files") }) {
		lacks("REFERENCES lazr_files (id)", "keeps its files from being swept away")
	}
	for _, link := range t.Links {
		for _, option := range []string{"on_delete", "on_update"} {
			action, given := t.Schema.Relations[link.GoName].Field.Tag.Option(option)
			action = strings.ToUpper(action)
			has := func(k inspect.Constraint) bool {
				return option == "on_delete" && k.OnDelete == action || option == "on_update" && k.OnUpdate == action
			}
			if link.Column == c && given && !slices.ContainsFunc(keys, has) {
				lacks(strings.ToUpper(strings.Replace(option, "_", " ", 1))+" "+action, "the bun tag of "+link.GoName+" names")
			}
		}
	}
	return drift
}

// Stored returns what is stored for a value of the type that the field has, or holds.
func (c *Column) Stored(value reflect.Value) (driver.Value, error) { return c.convert(value) }

// IsJSON reports whether the field is stored as JSON.
func (c *Column) IsJSON() bool { return c.form == formJSON }
