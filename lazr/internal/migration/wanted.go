package migration

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"strings"

	bun "github.com/uptrace/bun/schema"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/store"
)

// wantedTable is what the models of one table ask of it.
type wantedTable struct {
	name       string
	models     []*query.Table
	columns    []*wantedColumn
	key        []string
	references []*wantedReference
	uniques    []*wantedUnique
}

type wantedColumn struct {
	*query.Column
	field        string // as in Note.Text
	class        class
	sqlType      string
	typeIsTagged bool
	notNull      bool
	defaultValue string // from the tag
	initial      string // what the engine gives a new entry, as SQL, if rows can all have that
	zero         string // the field's zero value as SQL, if a row can hold that

	required, isEnum     bool
	sortable, filterable bool
}

type wantedReference struct {
	reference        // with the actions of any tag
	link      string // the field that can have such a tag, if there is one
	cascades  bool   // unless the tag says otherwise
}

type wantedUnique struct {
	columns []string
	among   string // the column that is null in the rows which count, if not all do
	isPath  bool   // so that a unique index on only some of the columns will do
}

func (w *wantedTable) column(name string) *wantedColumn {
	return find(w.columns, func(c *wantedColumn) bool { return strings.EqualFold(c.Name, name) })
}

func (w *wantedTable) refersBy(column string) bool {
	return slices.ContainsFunc(w.references, func(r *wantedReference) bool { return hasName(r.columns, column) })
}

// showsNull is false for a field that reads null as its zero value.
func (c *wantedColumn) showsNull() bool {
	return c.IsPtr || codec.PlainType(c.IndirectType) != c.IndirectType
}

func (c *wantedColumn) isSerial() bool { return c.AutoIncrement || c.Identity }

func (d *drafter) wantedTable(name string) *wantedTable {
	return find(d.wanted, func(w *wantedTable) bool { return strings.EqualFold(w.name, name) })
}

// readModels works out the tables that an API wants.
func (d *drafter) readModels(api *model.API) {
	for _, m := range slices.Concat(api.InOrder, api.Plain) {
		if m.Table != nil {
			d.readFields(d.readTable(m.Table), m)
		}
	}
	for _, w := range d.wanted {
		for _, t := range w.models {
			d.readRelations(w, t)
		}
	}
}

func (d *drafter) readTable(t *query.Table) *wantedTable {
	w, key := d.wantedTable(t.Schema.Name), namesOf(t.Schema.PKs)
	if w == nil {
		w = &wantedTable{name: t.Schema.Name, key: key}
		d.wanted = append(d.wanted, w)
	} else if len(key) > 0 && !sameNames(key, w.key) {
		w.beUnique(&wantedUnique{columns: key})
	}
	w.models = append(w.models, t)
	for _, c := range t.Columns {
		d.readColumn(w, t, c)
	}
	var deleted string
	if t.Deleted != nil {
		deleted = t.Deleted.Name
	}
	for _, c := range t.Columns { // in this order, since a map has none
		for _, group := range slices.Sorted(maps.Keys(t.Schema.Unique)) {
			if names := namesOf(t.Schema.Unique[group]); group == "" && slices.Contains(names, c.Name) {
				w.beUnique(&wantedUnique{columns: []string{c.Name}, among: deleted})
			} else if names[0] == c.Name {
				w.beUnique(&wantedUnique{columns: names, among: deleted})
			}
		}
	}
	if len(t.PathColumns) > 0 && !allAmong(key, t.PathColumns) {
		w.beUnique(&wantedUnique{columns: t.PathColumns, among: deleted, isPath: true})
	}
	return w
}

func namesOf(fields []*bun.Field) (names []string) {
	for _, field := range fields {
		names = append(names, field.Name)
	}
	return names
}

func (w *wantedTable) beUnique(u *wantedUnique) {
	if u.isPath && slices.ContainsFunc(w.uniques, func(other *wantedUnique) bool { return allAmong(other.columns, u.columns) }) {
		return
	}
	isKey := len(u.columns) == 1 && sameNames(u.columns, w.key)
	if !isKey && !slices.ContainsFunc(w.uniques, func(other *wantedUnique) bool { return sameNames(other.columns, u.columns) }) {
		w.uniques = append(w.uniques, u)
	}
}

func (d *drafter) readColumn(w *wantedTable, t *query.Table, c *query.Column) {
	tagged := taggedType(c)
	read := &wantedColumn{Column: c, field: t.Schema.Type.Name() + "." + c.GoName, class: classOf(c), typeIsTagged: tagged != "", notNull: c.NotNull || !c.HoldsNull()}
	read.sqlType, read.defaultValue = spellType(read.class, tagged), spellDefault(c.SQLDefault, read.class)
	own := parseType(tagged).class()
	if own == unknownClass && c.IndirectType.Kind() == reflect.Slice && read.typeIsTagged || c.Tag.HasOption("hstore") {
		read.notNull = c.NotNull // as an array is, nil is null on PostgreSQL
	}
	if zero, _ := c.Stored(reflect.Zero(c.IndirectType)); !c.NullZero && (!read.typeIsTagged || own != unknownClass && (read.class != textClass || own == textClass)) {
		read.zero = literal(zero)
	}
	switch other := w.column(c.Name); {
	case other == nil:
		w.columns = append(w.columns, read)
	case other.class != read.class || other.typeIsTagged && read.typeIsTagged && other.sqlType != read.sqlType:
		d.disagreements = append(d.disagreements, [2]*wantedColumn{other, read})
	default:
		other.notNull = other.notNull && read.notNull || other.NotNull || read.NotNull
		other.NoCase = other.NoCase || read.NoCase
		other.defaultValue = cmp.Or(other.defaultValue, read.defaultValue)
		if read.typeIsTagged {
			other.sqlType, other.typeIsTagged = read.sqlType, true
		}
	}
}

func (d *drafter) readFields(w *wantedTable, m *model.EntryType) {
	for _, stamp := range slices.Concat(m.Stamps.Created, m.Stamps.Changed) {
		w.column(stamp.Name).initial = "CURRENT_TIMESTAMP"
	}
	for _, f := range m.Fields {
		stored := f.StoredIn()
		if stored == nil {
			continue
		}
		c := w.column(stored.Name)
		c.required, c.isEnum = c.required || f.Required, c.isEnum || f.Kind == describe.Enum
		if f.Fallback != nil {
			value, _ := f.DecodeValue(f.Fallback) // checked when it was compiled
			held, _ := stored.Stored(value)
			c.initial = literal(held)
		}
		c.filterable = c.filterable || f.Filterable
		if f.Sortable && f.Kind != describe.Enum { // which sorts by its choices, as no index does
			c.sortable = true
		}
	}
}

// readRelations finds the foreign keys that a model asks of its own table and of its children's.
func (d *drafter) readRelations(w *wantedTable, t *query.Table) {
	for _, c := range t.Columns {
		if c.IndirectType == reflect.TypeFor[store.File]() {
			w.refer([]string{c.Name}, "lazr_files", []string{"id"})
		} else if c.RefersToAccount {
			w.refer([]string{c.Name}, "lazr_accounts", []string{"id"})
		}
	}
	for _, name := range slices.Sorted(maps.Keys(t.Schema.Relations)) {
		relation := t.Schema.Relations[name]
		own, theirs, other := namesOf(relation.BasePKs), namesOf(relation.JoinPKs), relation.JoinTable
		switch child := d.wantedTable(other.Name); {
		case len(relation.Condition) > 0 || relation.PolymorphicField != nil:
		case relation.Type == bun.ManyToManyRelation:
			if join := d.wantedTable(relation.M2MTable.Name); join != nil {
				join.refer(namesOf(relation.M2MBasePKs), w.name, own).cascades = true
				join.refer(namesOf(relation.M2MJoinPKs), other.Name, theirs).cascades = true
			}
		case relation.Type == bun.BelongsToRelation && sameNames(theirs, namesOf(other.PKs)):
			r := w.refer(own, other.Name, theirs)
			onDelete, _ := relation.Field.Tag.Option("on_delete")
			onUpdate, _ := relation.Field.Tag.Option("on_update")
			r.link, r.onDelete, r.onUpdate = t.Schema.Type.Name()+"."+name, cmp.Or(strings.ToUpper(onDelete), r.onDelete), cmp.Or(strings.ToUpper(onUpdate), r.onUpdate)
			r.cascades = r.cascades || len(t.PathColumns) == 0 && len(w.key) > len(own) && allAmong(own, w.key)
		case relation.Type != bun.BelongsToRelation && child != nil && sameNames(own, w.key) && !sameNames(theirs, child.key):
			r := child.refer(theirs, w.name, own)
			if onDelete, given := relation.Field.Tag.Option("on_delete"); given && r.onDelete == "" {
				r.onDelete = strings.ToUpper(onDelete)
			}
		}
	}
}

// refer returns the foreign key of some columns, which it adds if need be. It is not kept if the table lacks one.
func (w *wantedTable) refer(columns []string, parent string, parentColumns []string) *wantedReference {
	r := find(w.references, func(r *wantedReference) bool { return sameNames(r.columns, columns) })
	if r == nil {
		r = &wantedReference{reference: reference{columns: columns, parent: parent, parentColumns: parentColumns}}
		if !slices.ContainsFunc(columns, func(name string) bool { return w.column(name) == nil }) {
			w.references = append(w.references, r)
		}
	}
	return r
}

// whole is the key as it is first made.
func (r *wantedReference) whole() reference {
	whole := r.reference
	if whole.onDelete == "" && r.cascades {
		whole.onDelete = "CASCADE"
	}
	return whole
}

// impliedDefault lets a model insert rows though it lacks a column that another model of the table has.
func (w *wantedTable) impliedDefault(c *wantedColumn) string {
	isLacking := func(t *query.Table) bool { return !slices.Contains(t.Columns, t.Named(c.Name)) }
	if c.notNull && slices.ContainsFunc(w.models, isLacking) && !c.IsPK && w.whyNotZero(c, nil) == "" {
		return c.zero
	}
	return ""
}

// whyNotZero says why rows cannot all have a column's zero value, if they cannot. The
// function, if there is one, tells whether rows already differ in some columns.
func (w *wantedTable) whyNotZero(c *wantedColumn, differ func(columns []string) bool) string {
	switch {
	case w.refersBy(c.Name):
		return "it must refer to a row"
	case w.mustDiffer(c, differ):
		return "it must be unique"
	case c.isEnum:
		return "it must be one of its choices"
	case c.zero == "":
		return "its zero value cannot be stored"
	}
	return ""
}

func (w *wantedTable) mustDiffer(c *wantedColumn, differ func(columns []string) bool) bool {
	return slices.ContainsFunc(w.uniques, func(u *wantedUnique) bool { return hasName(u.columns, c.Name) && (differ == nil || !differ(u.columns)) }) ||
		slices.ContainsFunc(w.models, func(t *query.Table) bool { return hasName(t.PathColumns, c.Name) })
}

// define returns a column as it is first made, without any foreign key.
func (w *wantedTable) define(c *wantedColumn) *column {
	defined := &column{name: c.Name, sqlType: c.sqlType, generated: true}
	if c.notNull {
		defined.set("NOT", "NOT NULL")
	}
	if value := cmp.Or(c.defaultValue, w.impliedDefault(c)); value != "" {
		defined.set("DEFAULT", "DEFAULT "+value)
	}
	return defined
}
