package compile

import (
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
)

// declareModel compiles the parts of an entry type that need no other.
func (c *compiler) declareModel(d *Declaration) {
	s := model.Subject{Site: d.Site, What: "entry " + d.Name + " (" + d.GoType.String() + ")"}
	if d.GoType.Kind() != reflect.Struct {
		c.mistake(s, "it is not a struct; name the struct type itself, with no pointer")
		return
	}
	if other := c.Types[d.GoType]; other != nil {
		c.mistake(s, "the type is declared at %s too; use lazr.Subtype or lazr.Extend", other.Site)
		return
	}
	m := &model.EntryType{
		Named: c.declared(s, d), Number: len(c.InOrder), GoType: d.GoType,
		Source: d.Source, Find: d.Find, Path: d.Path, WebLink: d.WebLink, OnModified: d.OnModified, HoldsSecrets: d.HoldsSecrets,
	}
	if d.Source == nil {
		m.Table = c.tableOf(m)
	} else if want := reflect.SliceOf(m.Pointer()); d.Source.Out != want {
		c.mistake(s, "lazr.Source returns %s; return %s", d.Source.Out, want)
	}
	c.checkReceiver(s.Part("lazr.OnModified", ""), m.OnModified, m.Pointer())
	m.Visible, m.Editable = c.entryRule(s, m, d.Visible), c.entryRule(s, m, d.Editable)
	if d.Afterwards == nil && !d.HandsOver {
		m.After = c.again("PATCH of "+d.Name, m.Editable)
	}
	m.After = c.holding(s, d, m, m.After)
	if m.Visible != nil && m.Table != nil {
		if m.Visible.Test != nil {
			c.mistake(s, "lazr.Visible must be part of each query; use any rule but a lazr.FuncRule")
		}
		m.Table.Visible = m.Visible.SQL
	}
	for _, member := range d.Members {
		if member.Place == OnSubtype {
			s := s.Part("subtype", member.Name)
			c.checkReceiver(s, member.Method, m.Pointer())
			m.Subtypes = append(m.Subtypes, &model.Subtype{Named: c.declared(s, member), Is: member.Method})
		}
	}
	c.Types[d.GoType], c.InOrder, c.entries = m, append(c.InOrder, m), append(c.entries, d)
}

func (c *compiler) entryRule(s model.Subject, m *model.EntryType, given *model.Rule) *model.Rule {
	return c.rule(s, given, m.Pointer(), m.Source == nil)
}

// compileMembers compiles the methods that a declaration publishes on an entry type.
func (c *compiler) compileMembers(m *model.EntryType, sub *model.Subtype, d *Declaration, s model.Subject) {
	c.compileLogged(m, d, s)
	for _, member := range d.Members {
		if member.Place&(OnComputed|OnScoped) != 0 {
			c.compileComputed(m, sub, member, s.Part("field", member.Name))
		}
	}
	for _, member := range d.Members {
		switch {
		case member.Place == OnSubtype:
			c.compileMembers(m, m.SubtypeNamed(member.Name), member, s.Part("subtype", member.Name))
		case member.Place == OnSearchable:
			c.compileSearchable(m, member, s.Part("lazr.Searchable", member.Name))
		case member.Place == OnField:
			c.compileCreatesIn(m, member)
		case member.Place&OnOperations != 0:
			op := c.compileOperation(s, member, owner{entry: m, fields: m, target: m.Pointer()})
			op.Subtype = sub
			m.Operations = append(m.Operations, op)
		}
	}
}

var webLinkVariable = regexp.MustCompile(`\{([^{}]*)\}`)

func (c *compiler) compilePath(m *model.EntryType) {
	pattern, err := urlpattern.Parse(m.Path)
	if err != nil {
		c.mistake(m.Subject, "%v", err)
		return
	}
	m.Pattern = pattern
	names := pattern.Variables()
	if len(names) == 0 && m.Source == nil {
		c.mistake(m.Subject, "its path has no variable, so it cannot tell entries apart; add one, as in /things/{id}")
	}
	for _, name := range names {
		variable := c.pathVariable(m, name)
		m.Variables = append(m.Variables, variable)
		columns := []*query.Column{variable.Column}
		if len(variable.Links) > 0 && variable.Links[0].Link != nil {
			columns = variable.Links[0].Link.Own
		}
		for _, column := range columns {
			if m.Table != nil && column != nil && !slices.Contains(m.Table.PathColumns, column.Name) {
				m.Table.PathColumns = append(m.Table.PathColumns, column.Name)
			}
		}
	}
	for _, match := range webLinkVariable.FindAllStringSubmatch(m.WebLink, -1) {
		if !slices.Contains(names, match[1]) {
			c.mistake(m.Subject, "lazr.WebLink uses %s; use only the variables of the path", match[0])
		}
	}
}

// pathVariable resolves a variable, and has queries fetch what it needs.
func (c *compiler) pathVariable(m *model.EntryType, name string) model.PathVariable {
	s, variable := m.Part("path variable", "{"+name+"}"), model.PathVariable{Name: name}
	holder, steps := m, strings.Split(name, ".")
	for _, step := range steps[:len(steps)-1] {
		link := holder.FieldNamed(step)
		if link == nil || link.Kind != describe.Link || link.Index == nil {
			c.mistake(s, "%s has no link %q; tag one", holder.GoType, step)
			return variable
		}
		if link.Visible != nil || link.Link != nil && link.Link.Column.HoldsNull() {
			c.mistake(s, "the link %s can be null or hidden; use one that is always set and readable", step)
		}
		if link.Link != nil && link.Target.Table.LeadsTo(holder.Table) {
			c.mistake(s, "the link %s leads back to %s, so the path never ends; use another", step, holder.GoType)
			return variable
		}
		if link.Link != nil {
			link.Link.InURL = true
		}
		variable.Links, holder = append(variable.Links, link), link.Target
	}
	c.pathField(s, holder, steps[len(steps)-1], &variable)
	return variable
}

func (c *compiler) pathField(s model.Subject, holder *model.EntryType, name string, variable *model.PathVariable) {
	if f := holder.FieldNamed(name); f != nil {
		variable.Index, variable.GoType = f.Index, f.GoType
		if f.Visible != nil {
			c.mistake(s, "the field is hidden from some callers, but links would show it; use another")
		}
	} else if structField, ok := holder.GoType.FieldByName(name); ok && structField.IsExported() {
		variable.Index, variable.GoType = structField.Index, structField.Type
	} else {
		c.mistake(s, "%s has no field %q; use a tagged field's public name, or a Go name", holder.GoType, name)
		return
	}
	if holder.Table != nil {
		variable.Column = holder.Table.ColumnAt(variable.Index)
	}
	if zero := reflect.Zero(variable.GoType); zero.Kind() != reflect.String && !zero.CanInt() && !zero.CanUint() && !codec.MarshalsText(variable.GoType) ||
		variable.GoType == reflect.TypeFor[time.Time]() || holder.Table != nil && !slices.Contains(holder.Table.Columns, variable.Column) {
		c.mistake(s, "it is a %s; use stored text, an integer or a type such as uuid.UUID, or go through a link as in {owner.name}", variable.GoType)
	} else if holder.Table != nil {
		holder.Table.URLColumns = append(holder.Table.URLColumns, variable.Column)
	}
}

// leaveJSONUndecoded has the JSON columns of an entry that is only sent go out much as
// they are stored. Decoding them would be most of the work.
func leaveJSONUndecoded(m *model.EntryType) {
	if len(m.Subtypes) > 0 { // whose tests may look at any column
		return
	}
	for _, column := range m.Table.Columns {
		at := slices.IndexFunc(m.Fields, func(f *model.Field) bool { return f.Column == column })
		switch {
		case !column.HoldsJSON():
		case at < 0:
			m.Table.Unsent = append(m.Table.Unsent, column)
		default:
			m.Table.Undecoded = append(m.Table.Undecoded, column)
			m.Fields[at].Undecoded = len(m.Table.Undecoded)
		}
	}
}
