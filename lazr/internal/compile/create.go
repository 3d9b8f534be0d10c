package compile

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// compileCreate makes a factory whose arguments are the fields of an entry. Within is the
// scoped collection that the entry is made in, if any.
func (c *compiler) compileCreate(s model.Subject, d *Declaration, on owner, made *model.EntryType, within *model.Field) *model.Operation {
	creation := &model.Creation{Of: made, Within: within}
	arguments := []reflect.StructField{{Name: "Entry", Type: made.GoType}}
	var params []*model.Param
	supplied := suppliedTo(creation)
	for _, f := range made.Fields {
		if !f.Writable && !f.Initial || f.Index == nil || f.Subtype != nil || slices.Contains(supplied, f.StoredIn()) ||
			slices.ContainsFunc(d.Fixed, func(fixed model.FixedArgument) bool { return fixed.GoField == made.GoType.FieldByIndex(f.Index).Name }) {
			continue
		}
		p := &model.Param{Slot: f.Slot}
		switch p.Index, p.Required = slices.Concat([]int{0}, f.Index), mustBeGiven(made, f); f.Kind {
		case describe.File:
			p.GoType, p.Index = reflect.TypeFor[*model.Upload](), []int{len(arguments)}
			arguments = append(arguments, reflect.StructField{Name: "Upload" + strconv.Itoa(len(arguments)), Type: p.GoType})
		case describe.Batch:
			p.Kind = describe.List
		}
		c.checkArgumentName(p)
		creation.Fields, params = append(creation.Fields, f), append(params, p)
	}
	factory := *d
	factory.Fixed, factory.Method = nil, &model.Method{Receiver: on.target, In: reflect.StructOf(arguments), Out: made.Pointer()}
	factory.Doc = cmp.Or(d.Doc, "Create a "+made.Noun()+".")
	// The rule that lets a caller add to an entry's collection is enough to say where.
	factory.MakesFixed = within != nil && made.Editable == nil
	op := c.compileOperation(s, &factory, on)
	if op.Creates, op.Prepares = creation, len(arguments) > 1; made.Table == nil || d.OutsideTransaction {
		c.mistake(op.Subject, "lazr.Create stores a row, in a transaction; for anything else use lazr.Factory")
		return op
	}
	op.Params, op.Fixed = params, c.fixedArguments(op.Subject, d.Fixed, made.GoType, 0)
	c.checkNothingLacks(op, made, supplied)
	return op
}

// suppliedTo lists the columns of a new entry that the engine sets: its stamps, and any link to its parent.
func suppliedTo(creation *model.Creation) []*query.Column {
	supplied := slices.Concat(creation.Of.Stamps.Created, creation.Of.Stamps.Changed)
	for _, creator := range creation.Of.Stamps.Creators {
		supplied = append(supplied, creator.Column)
	}
	if within := creation.Within; within != nil && within.Join == nil {
		supplied = append(supplied, within.Hops[0].Theirs...)
	}
	return supplied
}

// mustBeGiven reports whether an entry cannot be stored with the field left as it is.
func mustBeGiven(m *model.EntryType, f *model.Field) bool {
	blank, column := reflect.New(m.GoType), f.StoredIn()
	switch {
	case f.Fallback != nil || column == nil || column.HasDefaultFor(blank):
		return false
	case f.Required:
		return true
	}
	return namesItsEntry(m, column) || f.Mutator == nil && f.Check(reflect.Zero(f.GoType)) != nil
}

// namesItsEntry reports whether a column is part of a key or a path, and is not generated.
func namesItsEntry(m *model.EntryType, column *query.Column) bool {
	isGenerated := column.TakesDefault(reflect.New(m.GoType)) || column.IsPK && codec.IsUUID(column.IndirectType)
	return (column.IsPK || slices.Contains(m.Table.URLColumns, column)) && !isGenerated
}

// checkNothingLacks finds the fields for want of which no creation could succeed.
func (c *compiler) checkNothingLacks(op *model.Operation, made *model.EntryType, filled []*query.Column) {
	if _, mayFill := reflect.New(made.GoType).Interface().(model.BeforeSaver); mayFill || made.Table.HooksInserts() ||
		slices.ContainsFunc(op.Creates.Fields, func(f *model.Field) bool { return f.Mutator != nil }) {
		return
	}
	for _, fixed := range op.Fixed {
		filled = append(filled, made.Table.ColumnAt(fixed.Index[1:]))
	}
	for _, f := range made.Fields {
		isFixed := slices.ContainsFunc(op.Fixed, func(fixed model.FixedArgument) bool { return slices.Equal(fixed.Index[1:], f.Index) })
		if mustBeGiven(made, f) && !isFixed && !slices.Contains(op.Creates.Fields, f) && !slices.Contains(filled, f.StoredIn()) && !f.StoredIn().IsPK {
			c.mistake(op.Subject, "nothing would set %s; tag it initial, writable or creator, or give it a default tag", f.Life.Name())
		}
		if isFixed || f.Fallback != nil || slices.Contains(op.Creates.Fields, f) {
			if filled = append(filled, f.Column); f.Link != nil {
				filled = append(filled, f.Link.Own...)
			}
		}
	}
	for _, key := range made.Table.Keys {
		if namesItsEntry(made, key) && !slices.Contains(filled, key) {
			c.mistake(op.Subject, `nothing would set the key %s; tag it bun:",pk,autoincrement", or publish it or its link as initial`, key.GoName)
		}
	}
}

// compileFallback finds what lazr.Create gives a field that is not sent: its default tag, or else
// bun's, if that is a constant.
func (c *compiler) compileFallback(f *model.Field, tag tagged) {
	if text, isTagged := tag.Tag.Lookup("default"); isTagged && f.Codec != nil {
		setDefault(&f.Slot, text, c.strictMistake)
	} else if f.Codec != nil && f.Column != nil && constantIn(f.Column) != "" {
		setDefault(&f.Slot, constantIn(f.Column), func(model.Subject, string, ...any) {}) // the database may yet take it
	}
}

// constantIn spells a column's default as in a form. It is empty if that is an expression.
func constantIn(column *query.Column) string {
	text := column.SQLDefault
	if len(text) >= 2 && text[0] == '\'' && text[len(text)-1] == '\'' {
		return strings.ReplaceAll(text[1:len(text)-1], "''", "'")
	}
	if _, notNumber := strconv.ParseFloat(text, 64); notNumber == nil || strings.EqualFold(text, "true") {
		return text
	}
	return ""
}

// compileCreatesIn compiles the lazr.Create of each scoped collection that has one.
func (c *compiler) compileCreatesIn(m *model.EntryType, field *Declaration) {
	f := m.FieldNamed(field.Name)
	for _, d := range field.Members {
		if f != nil && f.Kind == describe.Batch && f.Hops != nil { // or else it has been reported
			op := c.compileCreate(f.Subject, d, owner{entry: m, fields: m, target: m.Pointer()}, f.Target, f)
			if op.Subtype = f.Subtype; d.Allow == nil && f.Editable != nil {
				op.Allow = f.Editable
			}
			m.Operations = append(m.Operations, op)
		}
	}
}

// compileMemberOperations gives a writable many-to-many field the two that add and remove one member.
func (c *compiler) compileMemberOperations(m *model.EntryType, f *model.Field) {
	in := reflect.StructOf([]reflect.StructField{{Name: "Member", Type: f.Target.Pointer(), Tag: `lazr:"member,required"`}})
	for _, verb := range []struct{ prefix, doc string }{{"addTo", "Add one %s to %s, unless it is there."}, {"removeFrom", "Remove one %s from %s, if it is there."}} {
		op := &model.Operation{
			Named: model.Named{Subject: f.Part("operation", verb.prefix), Life: f.Life, Doc: fmt.Sprintf(verb.doc, f.Target.Noun(), f.Life.Name())},
			Kind:  describe.Write, Subtype: f.Subtype,
			Method: &model.Method{Receiver: m.Pointer(), In: in}, Target: m.Pointer(), Allow: m.EditorsOf(f), After: f.After.Rule,
			Members: f, Removes: verb.prefix == "removeFrom",
		}
		op.Life.Names = nil
		for _, name := range f.Life.Names {
			op.Life.Names = append(op.Life.Names, verb.prefix+camelCase(name))
		}
		c.compileArguments(op, m)
		m.Operations, c.Operations = append(m.Operations, op), append(c.Operations, op)
	}
}

func camelCase(name string) (joined string) {
	for word := range strings.FieldsFuncSeq(name, func(c rune) bool { return c == '_' }) {
		joined += strings.ToUpper(word[:1]) + word[1:]
	}
	return joined
}
