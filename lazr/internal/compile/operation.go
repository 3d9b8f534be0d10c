package compile

import (
	"cmp"
	"path"
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// owner is what an operation is declared on.
type owner struct {
	entry  *model.EntryType // nil for a collection
	fields *model.EntryType // whose fields "like" names
	target reflect.Type
}

var operationKinds = map[Place]describe.OperationKind{
	OnRead:       describe.Read,
	OnWrite:      describe.Write,
	OnFactory:    describe.Factory,
	OnDestructor: describe.Destructor,
}

func (c *compiler) compileOperation(s model.Subject, d *Declaration, on owner) *model.Operation {
	s = s.Part(string(operationKinds[d.Place])+" operation", d.Name)
	if d.Method == nil {
		d = c.plainDestructor(s, *d, on)
	}
	op := &model.Operation{
		Named: c.declared(s, d), Traits: d.Traits, Kind: operationKinds[d.Place], Method: d.Method, Target: on.target,
		Allow:    c.rule(s, d.Allow, on.target, on.entry != nil && on.entry.Source == nil),
		Prepares: reflect.PointerTo(d.Method.In).Implements(reflect.TypeFor[model.Preparer]()),
	}
	c.checkReceiver(s, d.Method, on.target)
	if op.Allow == nil && op.Kind != describe.Read {
		if on.entry == nil || on.entry.Editable == nil {
			c.mistake(s, "no rule says who may call it; give it lazr.Allow, or give its entry type lazr.Editable")
		} else {
			op.Allow = on.entry.Editable
		}
	}
	if op.Background && c.Job == nil {
		c.mistake(s, "lazr.Background needs workers; give jobs.Part() to App.With")
	}
	c.compileResult(op)
	if d.Returns != "" && op.Result != nil && op.Result.Kind == describe.Link {
		op.Returns = op.Result.Target.SubtypeNamed(d.Returns)
	}
	if d.Returns != "" && op.Returns == nil {
		c.mistake(s, "lazr.Returns(%q) names no subtype of its result; return one entry, and declare the lazr.Subtype", d.Returns)
	}
	if op.Kind == describe.Factory && op.Result != nil {
		on.fields = op.Result.Target
	}
	c.holdOperation(op, d, on.entry)
	if d.Method.In.Kind() == reflect.Struct {
		op.Fixed = c.fixedArguments(s, d.Fixed, d.Method.In)
	}
	c.compileArguments(op, on.fields)
	c.Operations = append(c.Operations, op)
	return op
}

// plainDestructor completes the declaration of lazr.Deletable.
func (c *compiler) plainDestructor(s model.Subject, d Declaration, on owner) *Declaration {
	if on.entry.Source != nil || d.OutsideTransaction {
		c.mistake(s, "lazr.Deletable deletes a row, in a transaction; for anything else use lazr.Destructor")
	}
	d.Method, d.Doc = &model.Method{Receiver: on.target, In: reflect.TypeFor[struct{}]()}, cmp.Or(d.Doc, "Delete the "+on.entry.Noun()+".")
	return &d
}

// fixedArguments finds the fields of a struct that lazr.Fixed names. The struct is at some index within the arguments.
func (c *compiler) fixedArguments(s model.Subject, given []model.FixedArgument, in reflect.Type, at ...int) (found []model.FixedArgument) {
	for _, fixed := range given {
		f, ok := in.FieldByName(fixed.GoField)
		if !ok || !f.IsExported() || !fixed.Value.Type().AssignableTo(f.Type) {
			c.mistake(s, "lazr.Fixed sets %s to a value of type %s; name an exported field of %s that has that type", fixed.GoField, fixed.Value.Type(), in)
		}
		fixed.Index = slices.Concat(at, f.Index)
		found = append(found, fixed)
	}
	return found
}

func (c *compiler) compileResult(op *model.Operation) {
	out, s := op.Method.Out, op.Part("result", "")
	if out == nil || op.Kind == describe.Factory && c.modelOf(s, out.Elem()) == nil {
		return
	}
	if result, ok := c.valueType(s, out, "", c.Strict); ok && result.Kind == describe.File {
		c.mistake(s, "an operation cannot return a file; publish it with lazr.Computed")
	} else if ok {
		op.Result = &result
	}
}

func (c *compiler) compileArguments(op *model.Operation, fields *model.EntryType) {
	in := op.Method.In
	if in.Kind() != reflect.Struct {
		c.mistake(op.Subject, "its arguments are a %s; use a struct with a tagged field for each, or lazr.None", in)
		return
	}
	for _, tag := range c.taggedFields(op.Subject, in, argumentOptions) {
		switch {
		case slices.ContainsFunc(op.Fixed, func(fixed model.FixedArgument) bool { return fixed.GoField == tag.Name }):
		case tag.caller:
			op.Callers = append(op.Callers, c.compileCaller(tag))
		default:
			if p := c.compileParam(op, tag, fields); p != nil {
				op.Params = append(op.Params, p)
			}
		}
	}
}

func (c *compiler) compileCaller(tag tagged) model.CallerArgument {
	find := c.callerAs[tag.Type]
	if tag.publicName != "" {
		c.mistake(tag.Subject, `the caller is not sent, so it has no name; write lazr:",caller"`)
	}
	if find == nil && tag.Type != reflect.TypeFor[core.Caller]() {
		c.mistake(tag.Subject, "the caller cannot be a %s; use lazr.Caller, or declare the type with lazr.CallerAs", tag.Type)
	}
	return model.CallerArgument{Index: tag.Index, Find: find, Required: tag.required}
}

func (c *compiler) compileParam(op *model.Operation, tag tagged, fields *model.EntryType) *model.Param {
	p := &model.Param{Slot: c.slotOf(tag)}
	goType, constraints := tag.Type, tag.Tag.Get("jsonschema")
	if isOptional(goType) {
		goType, p.Index, p.Sent = goType.Field(0).Type, slices.Concat(tag.Index, []int{0}), slices.Concat(tag.Index, []int{1})
	}
	if tag.like != "" {
		constraints = c.borrow(p, tag, goType, fields)
	}
	var ok bool
	if p.ValueType, ok = c.paramType(op, p.Subject, goType, constraints); !ok {
		return nil
	}
	p.Example = cmp.Or(c.example(tag, p.ValueType), p.Example)
	if text, ok := tag.Tag.Lookup("default"); ok && (p.Required || p.Codec == nil) {
		c.mistake(p.Subject, "a required argument, a link or an upload cannot have a default; remove it")
	} else if ok {
		setDefault(&p.Slot, text, c.mistake)
	}
	c.checkArgumentName(p)
	return p
}

func (c *compiler) checkArgumentName(p *model.Param) {
	for _, name := range p.Life.Names {
		// The clients take the last two for themselves.
		if strings.HasPrefix(name, "ws_") || strings.HasPrefix(name, "oauth_") || slices.Contains([]string{"memo", "media_type", "param_values"}, name) {
			c.mistake(p.Subject, "the protocol reserves the name %q; use another", name)
		}
	}
}

// isOptional reports whether a type is a lazr.Optional.
func isOptional(t reflect.Type) bool {
	return t.PkgPath() == path.Dir(reflect.TypeFor[core.Caller]().PkgPath()) && strings.HasPrefix(t.Name(), "Optional[")
}

func (c *compiler) paramType(op *model.Operation, s model.Subject, goType reflect.Type, constraints string) (model.ValueType, bool) {
	if goType.ConvertibleTo(reflect.TypeFor[*model.Upload]()) {
		if op.Kind == describe.Read {
			c.mistake(s, "a GET cannot carry an upload; use lazr.WriteReturning")
		}
		return model.ValueType{Kind: describe.File, GoType: goType}, true
	}
	found, ok := c.valueType(s, goType, constraints, c.Strict)
	switch {
	case found.Kind == describe.Batch && goType.Kind() == reflect.Slice:
		found.Kind = describe.List
	case found.Kind == describe.Batch || found.Kind == describe.File:
		c.mistake(s, "a client cannot send a %s; use a slice of entries, or *lazr.Upload for bytes", goType)
		return found, false
	}
	return found, ok
}

// borrow gives an argument a field's doc, and returns the field's constraints.
func (c *compiler) borrow(p *model.Param, tag tagged, goType reflect.Type, fields *model.EntryType) string {
	name := tag.like
	if typeName, fieldName, qualified := strings.Cut(tag.like, "."); qualified {
		at := slices.IndexFunc(c.InOrder, func(m *model.EntryType) bool { return m.Life.Name() == typeName || m.SubtypeNamed(typeName) != nil })
		if at < 0 {
			c.mistake(p.Subject, "like=%s names no entry type; use the name given to lazr.Entry", tag.like)
			return ""
		}
		fields, name = c.InOrder[at], fieldName
	}
	f := fields.FieldNamed(name)
	switch {
	case f == nil || f.Index == nil:
		c.mistake(p.Subject, "like=%s names no tagged field of %s; use FIELD or TYPE.FIELD, by public names", tag.like, fields.GoType)
		return ""
	case withoutPointer(f.GoType) != withoutPointer(goType):
		c.mistake(p.Subject, "its type is %s, but like=%s has the type %s; give it that", goType, tag.like, f.GoType)
		return ""
	case tag.Tag.Get("jsonschema") != "":
		c.mistake(p.Subject, "it has both like= and a jsonschema tag; keep one")
	}
	p.Doc = cmp.Or(p.Doc, f.Doc)
	p.Example = f.Example
	return fields.GoType.FieldByIndex(f.Index).Tag.Get("jsonschema")
}

func withoutPointer(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}

// setDefault takes a value that is spelt as in a form, or reports why it cannot.
func setDefault(slot *model.Slot, text string, report func(model.Subject, string, ...any)) {
	if fallback, _, err := decodeText(slot.ValueType, text); err == nil {
		slot.Fallback = fallback
	} else {
		report(slot.Subject, "its default %q is not valid: %v", text, err)
	}
}
