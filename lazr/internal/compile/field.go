package compile

import (
	"cmp"
	"encoding/json"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/store"
)

// valueType works out how a Go type goes on the wire. One that marshals itself is any JSON, unless it is to be precise.
func (c *compiler) valueType(s model.Subject, t reflect.Type, constraints string, precise bool) (model.ValueType, bool) {
	found := model.ValueType{GoType: t}
	listed, isList := model.ListedBy(t)
	switch {
	case t == reflect.TypeFor[store.File]():
		found.Kind = describe.File
	case isList:
		if found.Kind, found.Target = describe.Batch, c.modelOf(s, listed); found.Target == nil {
			return found, false
		}
	case t.Kind() == reflect.Pointer && c.IsEntry(t.Elem()):
		found.Kind, found.Target = describe.Link, c.Types[t.Elem()]
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Pointer && c.IsEntry(t.Elem().Elem()):
		found.Kind, found.Target = describe.Batch, c.Types[t.Elem().Elem()]
	default:
		codecFor := codec.Vaguely
		if precise {
			codecFor = codec.For
		}
		var err error
		if found.Codec, err = codecFor(t, constraints); err != nil {
			c.mistake(s, "%v", err)
			return found, false
		}
		found.Kind = found.Codec.Type.Kind
		return found, true
	}
	if constraints != "" {
		c.mistake(s, "a %s takes no jsonschema tag; remove it", found.Kind)
	}
	return found, true
}

// example returns an example tag as JSON. That of a file is a file's name.
func (c *compiler) example(tag tagged, t model.ValueType) string {
	text := tag.Tag.Get("example")
	switch {
	case text == "":
		return ""
	case t.Kind == describe.File:
		return string(codec.AppendString(nil, text))
	case t.Codec == nil:
		c.mistake(tag.Subject, "a %s takes no example; remove it", t.Kind)
		return ""
	}
	_, value, err := decodeText(t, text)
	if err != nil {
		c.mistake(tag.Subject, "its example %q is not valid: %v", text, err)
		return ""
	}
	return string(t.Codec.Append(nil, value))
}

// decodeText reads and checks a value that is spelt as in a form.
func decodeText(t model.ValueType, text string) (raw any, value reflect.Value, err error) {
	if raw, err = codec.FromForm(t.Codec.Type, []string{text}, codec.BoundsOf(core.DefaultLimits())); err == nil {
		value, err = t.DecodeValue(raw)
	}
	return raw, value, err
}

// compileFields compiles an entry type's tagged fields.
func (c *compiler) compileFields(m *model.EntryType) {
	tags, extras := c.taggedFields(m.Subject, m.GoType, fieldOptions), map[string]*Declaration{}
	for _, member := range c.entries[m.Number].Members {
		if member.Place != OnField {
			continue
		}
		if extras[member.Name] != nil {
			c.mistake(m.Subject, "lazr.Field(%q) is given twice; merge them", member.Name)
		}
		if !slices.ContainsFunc(tags, func(tag tagged) bool { return tag.publicName == member.Name }) {
			c.mistake(m.Subject, "lazr.Field(%q) names no field; use the name in a field's lazr tag", member.Name)
		}
		extras[member.Name] = member
	}
	for _, tag := range tags {
		if tag.publicName != "" || !tag.isStamp() {
			c.compileField(m, tag, cmp.Or(extras[tag.publicName], &Declaration{}))
		}
		c.compileStamp(m, tag)
	}
}

// slotOf compiles what the tag of a field and that of an argument both say.
func (c *compiler) slotOf(tag tagged) model.Slot {
	return model.Slot{Named: c.named(tag.Subject, tag.publicName, tag.history, tag.Tag.Get("doc")), Index: tag.Index, Required: tag.required}
}

func (c *compiler) compileField(m *model.EntryType, tag tagged, extra *Declaration) {
	f := &model.Field{
		Slot: c.slotOf(tag), Subtype: m.SubtypeNamed(tag.only), Writable: tag.writable,
		Sortable: tag.sortable, Filterable: tag.filterable, NoCase: tag.noCase, Initial: tag.initial,
	}
	c.checkOptions(f.Subject, extra)
	if tag.only != "" && f.Subtype == nil {
		c.mistake(f.Subject, "there is no subtype %q; declare it with lazr.Subtype", tag.only)
	}
	var ok bool
	if f.ValueType, ok = c.valueType(f.Subject, tag.Type, tag.Tag.Get("jsonschema"), c.info.Strict || f.Sortable || f.Filterable); !ok {
		return
	}
	f.Example = c.example(tag, f.ValueType)
	switch {
	case m.Table != nil && (f.Kind == describe.Link || f.Kind == describe.Batch):
		c.bindRelation(m, f, m.Table.Schema.Relations[tag.Name])
	case m.Table != nil:
		c.bindColumn(m, f, extra.Derived)
	case m.Source != nil && (f.Kind == describe.Batch || extra.Derived != nil):
		c.mistake(f.Subject, "there is no table to read it from; use lazr.Computed")
	}
	c.compileFallback(f, tag)
	c.finishField(m, f, extra)
	c.checkComparable(f)
	if tag.searchable {
		c.compileSearchableField(m, f)
	}
}

func (c *compiler) bindColumn(m *model.EntryType, f *model.Field, derived query.Expression) {
	column := m.Table.ColumnAt(f.Index)
	stored := slices.Contains(m.Table.Columns, column)
	switch {
	case stored && holdsInterface(f.GoType, 0) && !column.Tag.HasOption("json_use_number"):
		c.mistake(f.Subject, `bun would round the large numbers in it; tag it bun:",json_use_number", or use json.RawMessage`)
	case stored && derived == nil:
		f.Column, column.NoCase = column, f.NoCase
	case stored || column == nil:
		c.mistake(f.Subject, `it must be a column, or be tagged bun:",scanonly" and have lazr.FromSQL; for anything else use lazr.Computed`)
	case derived == nil:
		c.mistake(f.Subject, "it is scan-only and nothing fills it; give it lazr.FromSQL through lazr.Field")
	default:
		f.Scanned = column
		f.Derived = derived
		m.Table.Derived = append(m.Table.Derived, query.Derived{Column: column, Value: f.Derived})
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

func (c *compiler) compileComputed(m *model.EntryType, sub *model.Subtype, d *Declaration, s model.Subject) {
	f := &model.Field{Slot: model.Slot{Named: c.declared(s, d)}, Subtype: sub, Get: d.Method}
	c.checkReceiver(s, d.Method, m.Pointer())
	// Such a text would escape the field's rule.
	if slices.ContainsFunc(m.Texts, func(text *model.SearchText) bool { return text.Name == d.Name && text.Field == nil }) {
		c.mistake(s, "lazr.Searchable(%q) is declared before it; put that in the same declaration as the field", d.Name)
	}
	var ok bool
	if f.ValueType, ok = c.valueType(s, d.Method.Out, "", c.Strict); ok {
		m.CallsMethodsToEncode = m.CallsMethodsToEncode || f.Kind != describe.Batch && f.Kind != describe.File
		c.finishField(m, f, d)
	}
}

// finishField gives a field its rules and hooks, and adds it to the model.
func (c *compiler) finishField(m *model.EntryType, f *model.Field, d *Declaration) {
	f.Visible, f.Editable = c.entryRule(f.Subject, m, d.Visible), c.entryRule(f.Subject, m, d.Editable)
	f.Mutator, f.Accepts, f.OnDownload = d.Mutator, d.Accepts, d.OnDownload
	f.Writable, f.CreatedBy = f.Writable || f.Mutator != nil, d.CreatedBy
	if f.CreatedBy != "" && f.Kind != describe.Batch {
		c.mistake(f.Subject, "lazr.Create and lazr.CreateBy are for a collection; remove them")
	}
	c.checkReceiver(f.Part("lazr.Mutator", ""), f.Mutator, m.Pointer())
	c.checkReceiver(f.Part("lazr.OnDownload", ""), f.OnDownload, m.Pointer())
	c.checkWritable(m, f, d.Derived != nil)
	c.holdField(m, f, d)
	if f.Kind != describe.File && (f.Accepts != nil || f.OnDownload != nil) {
		c.mistake(f.Subject, "lazr.Accepts and lazr.OnDownload are for a lazr.File; remove them")
	}
	switch {
	case f.Visible == nil:
	case f.Visible.Condition == nil || m.Table == nil:
		m.CallsMethodsToEncode = m.CallsMethodsToEncode || f.Visible.Test != nil
	case len(m.Table.Guards) == query.MaxGuards:
		c.mistake(f.Subject, "over %d fields have SQL rules; use lazr.FuncRule for some", query.MaxGuards)
	default:
		f.Guard = 1 << len(m.Table.Guards)
		m.Table.Guards = append(m.Table.Guards, f.Visible.SQL)
	}
	m.HasOwnMarshaler = m.HasOwnMarshaler || f.Codec.HasOwnMarshaler()
	m.Fields = append(m.Fields, f)
}

func (c *compiler) checkWritable(m *model.EntryType, f *model.Field, derived bool) {
	switch {
	case (f.Writable || f.Initial) && f.Column != nil && f.Column == m.Table.Deleted:
		c.mistake(f.Subject, "it says that the entry is deleted, so it cannot be set; give the type lazr.Deletable")
	case f.Initial && f.StoredIn() == nil && f.Join == nil:
		c.mistake(f.Subject, "it is not stored, so lazr.Create cannot set it; remove initial")
	case !f.Writable && !f.Initial && f.Editable != nil:
		c.mistake(f.Subject, "it has lazr.Editable but is read-only; tag it writable, or give it a lazr.Mutator")
	case !f.Writable:
	case f.Kind == describe.Batch && (f.Join == nil || f.Mutator != nil):
		c.mistake(f.Subject, "only a many-to-many collection can be written, and with no mutator; use lazr.Create, or publish operations that add to it and remove from it")
	case m.EditorsOf(f) == nil:
		c.mistake(f.Subject, "it is writable, but no rule says by whom; give it or its entry type lazr.Editable")
	case f.Mutator != nil && f.Mutator.In != f.GoType:
		c.mistake(f.Subject, "its mutator takes %s; take %s", f.Mutator.In, f.GoType)
	case f.Mutator == nil && (m.Source != nil || derived):
		c.mistake(f.Subject, "it is writable but has no column to be stored in; give it a lazr.Mutator")
	}
}

// checkComparable makes sure that a database compares a field as its readers would.
func (c *compiler) checkComparable(f *model.Field) {
	switch {
	case !f.Sortable && !f.Filterable:
	case f.Target != nil && f.Sortable:
		c.mistake(f.Subject, "a link has no order; tag it only filterable")
	case f.NoCase && codec.PlainType(f.GoType).Kind() != reflect.String, f.NoCase && f.Kind != describe.Text:
		c.mistake(f.Subject, "only text has letter case; write sortable alone")
	case !f.Kind.Ordered() && !slices.Contains([]describe.Kind{describe.Boolean, describe.Enum, describe.Link, describe.Batch}, f.Kind):
		c.mistake(f.Subject, "a %s cannot be compared; remove sortable and filterable", f.GoType)
	case f.Subtype != nil || f.Visible != nil && f.Visible.Test != nil:
		c.mistake(f.Subject, "a query cannot tell who may read it, so it cannot be sortable or filterable; remove only=, or use a rule that is no lazr.FuncRule")
	case f.Sortable && f.Derived != nil && !reflect.Zero(f.GoType).CanInt():
		c.mistake(f.Subject, "of the fields that SQL computes, only an integer that is never null can be sortable; store it in a column")
	}
}
