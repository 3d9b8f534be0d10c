package compile

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// registerJoinTables shows bun the models that have no m2m relation, since it must know a join table before it meets one.
func (c *compiler) registerJoinTables(api *Declarations) {
	isManyToMany := func(f reflect.StructField) bool { return strings.Contains(f.Tag.Get("bun"), "m2m:") }
	for _, d := range api.declared(OnEntry | OnTable) {
		if d.Source == nil && d.GoType.Kind() == reflect.Struct && !slices.ContainsFunc(reflect.VisibleFields(d.GoType), isManyToMany) {
			func() {
				defer func() { _ = recover() }() // tableOf reports it
				c.dialect.Tables().Get(d.GoType)
			}()
		}
	}
}

func (c *compiler) tableOf(m *model.EntryType) (table *query.Table) {
	defer func() {
		switch refusal := recover(); { // bun's way to report a bad tag
		case refusal == nil:
		case strings.Contains(fmt.Sprint(refusal), "can't find m2m"):
			c.mistake(m.Subject, "no model has the table that its m2m tag names; declare one with lazr.Table (%v)", refusal)
		default:
			c.mistake(m.Subject, "mend its bun tags: %v", refusal)
		}
	}()
	table = query.NewTable(c.dialect.Tables().Get(m.GoType), c.dialect)
	if len(table.Keys) == 0 || slices.ContainsFunc(table.Keys, func(key *query.Column) bool { return key.IsPtr || !key.IndirectType.Comparable() }) {
		c.mistake(m.Subject, `it needs a primary key; tag one or more fields that are no pointers bun:",pk", or give it a lazr.Source`)
		return nil
	}
	if table.Deleted != nil && !table.Deleted.HoldsNull() {
		c.mistake(m.Part("field", table.Deleted.GoName), `a row that is not deleted must have null there; tag it bun:",soft_delete,nullzero"`)
	}
	return table
}

// declareTable takes a model that is stored but not published.
func (c *compiler) declareTable(d *Declaration) {
	m := &model.EntryType{Named: model.Named{Subject: model.Subject{Site: d.Site, What: "table " + d.GoType.String()}}, GoType: d.GoType}
	if d.GoType.Kind() != reflect.Struct {
		c.mistake(m.Subject, "it is not a struct; name the struct type itself, with no pointer")
	} else if other := c.Stored(d.GoType); other != nil {
		c.mistake(m.Subject, "the type is declared at %s too; keep one", other.Site)
	} else if m.Table = c.tableOf(m); m.Table != nil {
		m.Life.Names = []string{m.Table.Schema.ModelName}
		c.Plain = append(c.Plain, m)
	}
}

// compileTable gives an unpublished model all its links, so that it can be saved as an entry is.
func (c *compiler) compileTable(m *model.EntryType) {
	relations := m.Table.Schema.Relations
	for _, name := range slices.Sorted(maps.Keys(relations)) {
		c.linkOf(m, relations[name])
	}
	for _, tag := range c.taggedFields(m.Subject, m.GoType, stampOptions) {
		if c.compileStamp(m, tag); tag.publicName != "" {
			c.mistake(tag.Subject, "nothing of a lazr.Table is published; remove the name from the tag, or declare the type with lazr.Entry")
		}
	}
}
