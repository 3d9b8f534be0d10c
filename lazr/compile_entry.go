package lazr

import (
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
)

// declareModel compiles the parts of an entry type that need no other.
func (c *compiler) declareModel(d *declaration) *model {
	s := subject{d.site, "entry " + d.name + " (" + d.goType.String() + ")"}
	if d.goType.Kind() != reflect.Struct {
		c.mistake(s, "it is not a struct; name the struct type itself, with no pointer")
		return nil
	}
	if other := c.models[d.goType]; other != nil {
		c.mistake(s, "the type is declared at %s too; use lazr.Subtype or lazr.Extend", other.site)
		return nil
	}
	m := &model{
		subject: s, number: len(c.ordered), goType: d.goType, life: c.declared(s, d), doc: d.doc,
		source: d.source, path: d.path, webLink: d.webLink, onModified: d.onModified,
	}
	if d.source == nil {
		m.table = c.tableOf(m)
	} else if want := reflect.SliceOf(m.pointer()); d.source.out != want {
		c.mistake(s, "lazr.Source returns %s; return %s", d.source.out, want)
	}
	c.checkReceiver(s.part("lazr.OnModified", ""), m.onModified, m.pointer())
	m.visible, m.editable = c.entryRule(s, m, d.visible), c.entryRule(s, m, d.editable)
	if d.afterwards == nil && !d.handsOver {
		m.after = c.again(d.name, m.editable)
	}
	m.after = c.holding(s, d, m, m.after)
	if m.visible != nil && m.table != nil {
		if m.visible.test != nil {
			c.mistake(s, "lazr.Visible must be part of each query; use lazr.SQLRule or an audience")
		}
		m.table.Visible = m.visible.forViewer
	}
	for _, member := range d.members {
		if member.place == onSubtype {
			s := s.part("subtype", member.name)
			c.checkReceiver(s, member.method, m.pointer())
			m.subtypes = append(m.subtypes, &subtype{life: c.declared(s, member), doc: member.doc, is: member.method})
		}
	}
	c.models[d.goType], c.ordered = m, append(c.ordered, m)
	return m
}

func (m *model) pointer() reflect.Type { return reflect.PointerTo(m.goType) }

func (c *compiler) entryRule(s subject, m *model, given Rule) *rule {
	return c.rule(s, given, m.pointer(), m.source == nil)
}

func (c *compiler) tableOf(m *model) (table *query.Table) {
	defer func() {
		if refusal := recover(); refusal != nil { // bun's way to report a bad tag
			c.mistake(m.subject, "mend its bun tags: %v", refusal)
		}
	}()
	bunTable := c.dialect.Tables().Get(m.goType)
	switch {
	case len(bunTable.PKs) != 1 || bunTable.PKs[0].IsPtr || !bunTable.PKs[0].IndirectType.Comparable():
		c.mistake(m.subject, `it needs exactly one primary key; tag an integer or text field bun:",pk", or give it a lazr.Source`)
		return nil
	case bunTable.SoftDeleteField != nil:
		c.mistake(m.subject, "bun's soft_delete would be passed over; hide such rows with lazr.Visible")
	}
	return query.NewTable(bunTable, c.dialect)
}

// fieldNamed finds a field by its first public name.
func (m *model) fieldNamed(name string) *field {
	if at := slices.IndexFunc(m.fields, func(f *field) bool { return f.life.name() == name }); at >= 0 {
		return m.fields[at]
	}
	return nil
}

func (m *model) subtypeNamed(name string) *subtype {
	if at := slices.IndexFunc(m.subtypes, func(sub *subtype) bool { return sub.life.name() == name }); at >= 0 {
		return m.subtypes[at]
	}
	return nil
}

// compileMembers compiles the methods that a declaration publishes on an entry type.
func (c *compiler) compileMembers(m *model, sub *subtype, d *declaration, s subject) {
	for _, member := range d.members {
		if member.place&(onComputed|onScoped) != 0 {
			c.compileComputed(m, sub, member, s.part("field", member.name))
		}
	}
	for _, member := range d.members {
		switch {
		case member.place == onSubtype:
			c.compileMembers(m, m.subtypeNamed(member.name), member, s.part("subtype", member.name))
		case member.place&onOperations != 0:
			op := c.compileOperation(s, member, owner{entry: m, fields: m, target: m.pointer()})
			op.subtype = sub
			m.operations = append(m.operations, op)
		}
	}
}

var webLinkVariable = regexp.MustCompile(`\{([^{}]*)\}`)

func (c *compiler) compilePath(m *model, _ *declaration) {
	pattern, err := urlpattern.Parse(m.path)
	if err != nil {
		c.mistake(m.subject, "%v", err)
		return
	}
	m.pattern = pattern
	names := pattern.Variables()
	if len(names) == 0 && m.source == nil {
		c.mistake(m.subject, "its path has no variable, so it cannot tell entries apart; add one, as in /things/{id}")
	}
	for _, name := range names {
		m.variables = append(m.variables, c.pathVariable(m, name))
	}
	for _, match := range webLinkVariable.FindAllStringSubmatch(m.webLink, -1) {
		if !slices.Contains(names, match[1]) {
			c.mistake(m.subject, "lazr.WebLink uses %s; use only the variables of the path", match[0])
		}
	}
}

// pathVariable resolves a variable, and has queries fetch what it needs.
func (c *compiler) pathVariable(m *model, name string) pathVariable {
	s, variable := m.part("path variable", "{"+name+"}"), pathVariable{name: name}
	holder, steps := m, strings.Split(name, ".")
	for _, step := range steps[:len(steps)-1] {
		link := holder.fieldNamed(step)
		if link == nil || link.kind != describe.Link || link.index == nil {
			c.mistake(s, "%s has no link %q; tag one", holder.goType, step)
			return variable
		}
		if link.visible != nil || link.link != nil && (link.link.Column.IsPtr || link.link.Column.NullZero) {
			c.mistake(s, "the link %s can be null or hidden; use one that is always set and readable", step)
		}
		if link.link != nil && link.target.table.LeadsTo(holder.table) {
			c.mistake(s, "the link %s leads back to %s, so the path never ends; use another", step, holder.goType)
			return variable
		}
		if link.link != nil {
			link.link.InURL = true
		}
		variable.links, holder = append(variable.links, link), link.target
	}
	c.pathField(s, holder, steps[len(steps)-1], &variable)
	return variable
}

func (c *compiler) pathField(s subject, holder *model, name string, variable *pathVariable) {
	if f := holder.fieldNamed(name); f != nil {
		variable.index, variable.goType = f.index, f.goType
		if f.visible != nil {
			c.mistake(s, "the field is hidden from some callers, but links would show it; use another")
		}
	} else if structField, ok := holder.goType.FieldByName(name); ok && structField.IsExported() {
		variable.index, variable.goType = structField.Index, structField.Type
	} else {
		c.mistake(s, "%s has no field %q; use a tagged field's public name, or a Go name", holder.goType, name)
		return
	}
	if holder.table != nil {
		variable.column = holder.table.ColumnAt(variable.index)
	}
	if variable.goType.Kind() != reflect.String && !reflect.Zero(variable.goType).CanInt() ||
		holder.table != nil && !slices.Contains(holder.table.Columns, variable.column) {
		c.mistake(s, "it is a %s; use stored text or a signed integer, or go through a link as in {owner.name}", variable.goType)
	} else if holder.table != nil {
		holder.table.URLColumns = append(holder.table.URLColumns, variable.column)
	}
}

// leaveJSONUndecoded has the JSON columns of an entry that is only sent go out much as
// they are stored. Decoding them would be most of the work.
func (m *model) leaveJSONUndecoded() {
	if len(m.subtypes) > 0 { // whose tests may look at any column
		return
	}
	for _, column := range m.table.Columns {
		at := slices.IndexFunc(m.fields, func(f *field) bool { return f.column == column })
		switch {
		case !column.HoldsJSON():
		case at < 0:
			m.table.Unsent = append(m.table.Unsent, column)
		default:
			m.table.Undecoded = append(m.table.Undecoded, column)
			m.fields[at].undecoded = len(m.table.Undecoded)
		}
	}
}
