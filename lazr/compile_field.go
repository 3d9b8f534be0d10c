package lazr

import (
	"context"
	"encoding/json"
	"reflect"
	"slices"

	"github.com/uptrace/bun/schema"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// valueType works out how a Go type goes on the wire.
func (c *compiler) valueType(s subject, t reflect.Type, constraints string) (valueType, bool) {
	found := valueType{goType: t}
	switch {
	case t == reflect.TypeFor[File]():
		found.kind = describe.File
	case t.Kind() == reflect.Struct && t.Implements(reflect.TypeFor[lister]()):
		listed, _ := reflect.Zero(t).Interface().(lister).listed()
		if found.kind, found.target = describe.Batch, c.modelOf(s, listed); found.target == nil {
			return found, false
		}
	case c.pointedAt(t) != nil:
		found.kind, found.target = describe.Link, c.pointedAt(t)
	case t.Kind() == reflect.Slice && c.pointedAt(t.Elem()) != nil:
		found.kind, found.target = describe.Batch, c.pointedAt(t.Elem())
	default:
		var err error
		if found.codec, err = codec.For(t, constraints); err != nil {
			c.mistake(s, "%v", err)
			return found, false
		}
		found.kind = found.codec.Type.Kind
		return found, true
	}
	if constraints != "" {
		c.mistake(s, "a %s takes no jsonschema tag; remove it", found.kind)
	}
	return found, true
}

// example returns an example tag as JSON. That of a file is a file's name.
func (c *compiler) example(tag tagged, t valueType) string {
	text := tag.Tag.Get("example")
	switch {
	case text == "":
		return ""
	case t.kind == describe.File:
		return string(codec.AppendString(nil, text))
	case t.codec == nil:
		c.mistake(tag.subject, "a %s takes no example; remove it", t.kind)
		return ""
	}
	_, value, err := t.decodeText(text)
	if err != nil {
		c.mistake(tag.subject, "its example %q is not valid: %v", text, err)
		return ""
	}
	return string(t.codec.Append(nil, value))
}

// decodeText reads and checks a value that is spelt as in a form.
func (t valueType) decodeText(text string) (raw any, value reflect.Value, err error) {
	if raw, err = codec.FromForm(t.codec.Type, []string{text}, DefaultLimits().bounds()); err == nil {
		value, err = t.decodeValue(raw)
	}
	return raw, value, err
}

// pointedAt returns the entry type that t is a pointer to, if any.
func (c *compiler) pointedAt(t reflect.Type) *model {
	if t.Kind() != reflect.Pointer {
		return nil
	}
	return c.models[t.Elem()]
}

// compileFields compiles an entry type's tagged fields.
func (c *compiler) compileFields(m *model, d *declaration) {
	extras := map[string]*declaration{}
	for _, member := range d.members {
		if member.place != onField {
			continue
		}
		if extras[member.name] != nil {
			c.mistake(m.subject, "lazr.Field(%q) is given twice; merge them", member.name)
		}
		extras[member.name] = member
	}
	tags := c.taggedFields(m.subject, m.goType, fieldOptions)
	for _, tag := range tags {
		extra := extras[tag.publicName]
		if extra == nil {
			extra = &declaration{}
		}
		c.compileField(m, tag, extra)
	}
	for _, member := range d.members {
		if member.place == onField && !slices.ContainsFunc(tags, func(tag tagged) bool { return tag.publicName == member.name }) {
			c.mistake(m.subject, "lazr.Field(%q) names no field; use the name in a field's lazr tag", member.name)
		}
	}
}

func (c *compiler) compileField(m *model, tag tagged, extra *declaration) {
	f := &field{
		subject: tag.subject, life: c.lifetime(tag.subject, tag.publicName, tag.history), doc: tag.Tag.Get("doc"),
		subtype: m.subtypeNamed(tag.only), index: tag.Index, writable: tag.writable, required: tag.required,
		sortable: tag.sortable, filterable: tag.filterable,
	}
	c.checkOptions(f.subject, extra)
	if tag.only != "" && f.subtype == nil {
		c.mistake(f.subject, "there is no subtype %q; declare it with lazr.Subtype", tag.only)
	}
	var ok bool
	if f.valueType, ok = c.valueType(f.subject, tag.Type, tag.Tag.Get("jsonschema")); !ok {
		return
	}
	f.example = c.example(tag, f.valueType)
	switch {
	case m.table != nil && (f.kind == describe.Link || f.kind == describe.Batch):
		c.bindRelation(m, f, m.table.Schema.Relations[tag.Name])
	case m.table != nil:
		c.bindColumn(m, f, extra.derived)
	case m.source != nil && (f.kind == describe.Batch || extra.derived != nil):
		c.mistake(f.subject, "there is no table to read it from; use lazr.Computed")
	}
	c.finishField(m, f, extra)
	c.checkComparable(f)
}

func (c *compiler) bindColumn(m *model, f *field, derived func(Caller) SQL) {
	column := m.table.ColumnAt(f.index)
	stored := slices.Contains(m.table.Columns, column)
	switch {
	case stored && holdsInterface(f.goType, 0) && !column.Tag.HasOption("json_use_number"):
		c.mistake(f.subject, `bun would round the large numbers in it; tag it bun:",json_use_number", or use json.RawMessage`)
	case stored && derived == nil:
		f.column = column
	case stored || column == nil:
		c.mistake(f.subject, `it must be a column, or be tagged bun:",scanonly" and have lazr.FromSQL; for anything else use lazr.Computed`)
	case derived == nil:
		c.mistake(f.subject, "it is scan-only and nothing fills it; give it lazr.FromSQL through lazr.Field")
	default:
		f.scanned = column
		f.derived = func(ctx context.Context) query.Fragment { return derived(CallerOf(ctx).Viewer()).fragment }
		m.table.Derived = append(m.table.Derived, query.Derived{Column: column, Value: f.derived})
	}
}

func holdsInterface(t reflect.Type, depth int) bool {
	switch kind := t.Kind(); {
	case depth > 10 || reflect.PointerTo(t).Implements(reflect.TypeFor[json.Unmarshaler]()):
		return false
	case kind == reflect.Pointer || kind == reflect.Slice || kind == reflect.Map:
		return holdsInterface(t.Elem(), depth+1)
	case kind == reflect.Struct:
		return slices.ContainsFunc(reflect.VisibleFields(t), func(f reflect.StructField) bool { return f.IsExported() && holdsInterface(f.Type, depth+1) })
	}
	return t.Kind() == reflect.Interface
}

func (c *compiler) bindRelation(m *model, f *field, relation *schema.Relation) {
	plain := relation != nil && len(relation.BasePKs) == 1 && len(relation.Condition) == 0 && relation.PolymorphicField == nil
	switch target := f.target.table; {
	case target == nil && f.target.source == nil: // already reported
	case f.kind == describe.Batch && plain && target != nil && relation.Type == schema.HasManyRelation:
		f.children = &hasMany{key: m.table.Named(relation.BasePKs[0].Name), foreignKey: target.Named(relation.JoinPKs[0].Name)}
	case f.kind == describe.Batch:
		c.mistake(f.subject, `a list of entries must be a plain bun:"rel:has-many"; for any other use lazr.Scoped`)
	case plain && target != nil && relation.Type == schema.BelongsToRelation && relation.JoinPKs[0].Name == target.Key.Name:
		f.link = &query.Link{GoName: relation.Field.GoName, Index: f.index, Column: m.table.Named(relation.BasePKs[0].Name), Target: target}
		f.required = f.required || !f.link.Column.HoldsNull()
		m.table.Links = append(m.table.Links, f.link)
	default:
		c.mistake(f.subject, `a link must be a plain bun:"rel:belongs-to" that joins on the primary key; for any other use lazr.Computed`)
	}
}

func (c *compiler) compileComputed(m *model, sub *subtype, d *declaration, s subject) {
	f := &field{subject: s, life: c.declared(s, d), doc: d.doc, subtype: sub, get: d.method}
	c.checkReceiver(s, d.method, m.pointer())
	var ok bool
	if f.valueType, ok = c.valueType(s, d.method.out, ""); ok {
		m.callsMethodsToEncode = m.callsMethodsToEncode || f.kind != describe.Batch && f.kind != describe.File
		c.finishField(m, f, d)
	}
}

// finishField gives a field its rules and hooks, and adds it to the model.
func (c *compiler) finishField(m *model, f *field, d *declaration) {
	f.visible, f.editable = c.entryRule(f.subject, m, d.visible), c.entryRule(f.subject, m, d.editable)
	f.mutator, f.accepts, f.onDownload = d.mutator, d.accepts, d.onDownload
	f.writable = f.writable || f.mutator != nil
	c.checkReceiver(f.part("lazr.Mutator", ""), f.mutator, m.pointer())
	c.checkReceiver(f.part("lazr.OnDownload", ""), f.onDownload, m.pointer())
	c.checkWritable(m, f, d.derived != nil)
	c.holdField(m, f, d)
	if f.kind != describe.File && (f.accepts != nil || f.onDownload != nil) {
		c.mistake(f.subject, "lazr.Accepts and lazr.OnDownload are for a lazr.File; remove them")
	}
	switch {
	case f.visible == nil:
	case f.visible.condition == nil || m.table == nil:
		m.callsMethodsToEncode = m.callsMethodsToEncode || f.visible.test != nil
	case len(m.table.Guards) == query.MaxGuards:
		c.mistake(f.subject, "over %d fields have SQL rules; use lazr.FuncRule for some", query.MaxGuards)
	default:
		f.guard = 1 << len(m.table.Guards)
		m.table.Guards = append(m.table.Guards, f.visible.forViewer)
	}
	m.fields = append(m.fields, f)
}

func (c *compiler) checkWritable(m *model, f *field, derived bool) {
	switch {
	case !f.writable && f.editable != nil:
		c.mistake(f.subject, "it has lazr.Editable but is read-only; tag it writable, or give it a lazr.Mutator")
	case !f.writable:
	case f.kind == describe.Batch:
		c.mistake(f.subject, "a collection cannot be written; publish operations that add to it and remove from it")
	case m.editorsOf(f) == nil:
		c.mistake(f.subject, "it is writable, but no rule says by whom; give it or its entry type lazr.Editable")
	case f.mutator != nil && f.mutator.in != f.goType:
		c.mistake(f.subject, "its mutator takes %s; take %s", f.mutator.in, f.goType)
	case f.mutator == nil && (m.source != nil || derived):
		c.mistake(f.subject, "it is writable but has no column to be stored in; give it a lazr.Mutator")
	}
}

// checkComparable makes sure that a database compares a field as its readers would.
func (c *compiler) checkComparable(f *field) {
	switch {
	case !f.sortable && !f.filterable:
	case f.kind == describe.Link && f.sortable:
		c.mistake(f.subject, "a link has no order; tag it only filterable")
	case !f.kind.Ordered() && !slices.Contains([]describe.Kind{describe.Boolean, describe.Enum, describe.Link}, f.kind):
		c.mistake(f.subject, "a %s cannot be compared; remove sortable and filterable", f.kind)
	case f.subtype != nil || f.visible != nil && f.visible.test != nil:
		c.mistake(f.subject, "a query cannot tell who may read it, so it cannot be sortable or filterable; remove only=, or use lazr.SQLRule")
	case f.sortable && f.derived != nil && !reflect.Zero(f.goType).CanInt():
		c.mistake(f.subject, "of the fields that SQL computes, only an integer that is never null can be sortable; store it in a column")
	}
}
