package compile

import (
	"slices"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// compileSearchableField compiles the tag.
func (c *compiler) compileSearchableField(m *model.EntryType, f *model.Field) {
	switch {
	case f.Codec == nil || !isText(f.Codec.Type) || !model.HoldsText(f.GoType):
		c.mistake(f.Subject, "a %s is not a string or a list of strings; remove searchable, and give its text with lazr.Searchable", f.GoType)
	case f.Derived != nil:
		c.mistake(f.Subject, "SQL computes it for each caller, so no index can hold it; remove searchable, and give its text with lazr.Searchable")
	default:
		c.addText(f.Subject, m, &model.SearchText{Name: f.Life.Name(), Field: f, Visible: f.Visible, MadeFrom: []*query.Column{f.Column}})
	}
}

func isText(t *describe.Type) bool {
	return t.Kind == describe.Text || t.Kind == describe.List && isText(t.Elem)
}

// compileSearchable compiles lazr.Searchable, once the fields that it may name are known.
func (c *compiler) compileSearchable(m *model.EntryType, d *Declaration, s model.Subject) {
	c.checkOptions(s, d)
	c.checkReceiver(s, d.Method, m.Pointer())
	text := &model.SearchText{Name: d.Name, Field: m.FieldNamed(d.Name), Get: d.Method, Visible: c.entryRule(s, m, d.Visible)}
	switch {
	case !nameSyntax.MatchString(d.Name):
		c.mistake(s, "%q cannot be its name; use letters, digits and underscores, starting with a letter", d.Name)
	case text.Field != nil && text.Visible != nil:
		c.mistake(s, "it is the text of a field, and has that field's rule; remove lazr.Visible, or give it another name")
	case text.Field != nil:
		text.Visible = text.Field.Visible
	}
	for _, name := range d.MadeFrom {
		column := columnNamed(m, name)
		if column == nil {
			c.mistake(s, "lazr.MadeFrom names %q, which is not stored in its table; give the public or Go name of a field that is", name)
		}
		text.MadeFrom = append(text.MadeFrom, column)
	}
	c.addText(s, m, text)
}

// columnNamed takes a field's first public name, or its name in Go. It returns nil if that has no stored column.
func columnNamed(m *model.EntryType, name string) *query.Column {
	if m.Table == nil {
		return nil
	}
	f := m.FieldNamed(name)
	for _, column := range m.Table.Columns {
		if f != nil && f.StoredIn() == column || f == nil && column.GoName == name {
			return column
		}
	}
	return nil
}

func (c *compiler) addText(s model.Subject, m *model.EntryType, text *model.SearchText) {
	switch {
	case slices.ContainsFunc(m.Texts, func(other *model.SearchText) bool { return other.Name == text.Name }):
		c.mistake(s, "%q is searchable twice; keep one", text.Name)
	case text.Field != nil && text.Field.Subtype != nil:
		c.mistake(s, "only a subtype has it, and a search cannot tell which entries are of that; give the text another name with lazr.Searchable")
	case m.Table != nil && text.Visible != nil && text.Visible.Test != nil:
		c.mistake(s, "a query cannot tell who may read it, so it cannot be searchable; use lazr.SQLRule")
	}
	if m.Texts = append(m.Texts, text); m.Table == nil || m.Table.Text != nil {
		return
	}
	index := query.NewTextIndex(m.Table)
	for _, other := range c.InOrder {
		if other.Table != nil && other.Table.Text != nil && other.Table.Text.Name() == index.Name() {
			c.mistake(s, "%s has the text index %s already; make only one type of a table searchable", other.GoType, index.Name())
		}
	}
	m.Table.Text = index
}
