package lazr

import (
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// operation is a compiled operation of an entry type or a collection.
type operation struct {
	subject
	kind    describe.OperationKind
	life    lifetime
	doc     string
	subtype *subtype // nil if every entry has it

	method   *method
	target   reflect.Type // of what the method is called on
	receiver any          // that value, for a collection

	params  []*param
	callers []callerArgument
	fixed   []fixedArgument
	result  *valueType // nil if there is none
	returns *subtype   // of the result, if it always has one

	allow *rule // nil for a read that anyone may call
	// What must hold afterwards of the receiver and of a factory's entry, if anything.
	after, afterMaking *rule
	mustSeeMade        bool
	scopes             []string
	cacheFor           int
	failures           []describe.Failure
	prepares           bool
	outsideTransaction bool
}

// param is an argument that clients send.
type param struct {
	subject
	valueType
	life     lifetime
	doc      string
	example  string // as JSON
	index    []int  // of the value, within any Optional
	sent     []int  // of an Optional's Sent; nil if it is not one
	required bool
	// fallback is the default as JSON. It is decoded anew for each call, so that no
	// two share a slice.
	fallback any
}

// callerArgument is an argument that the engine fills with the caller.
type callerArgument struct {
	index    []int
	find     *method // nil for a plain Caller
	required bool
}

// owner is what an operation is declared on.
type owner struct {
	entry  *model // nil for a collection
	fields *model // whose fields "like" names
	target reflect.Type
}

func (p place) operationKind() describe.OperationKind {
	switch p {
	case onRead:
		return describe.Read
	case onWrite:
		return describe.Write
	case onFactory:
		return describe.Factory
	default:
		return describe.Destructor
	}
}

func (c *compiler) compileOperation(s subject, d *declaration, on owner) *operation {
	s = s.part(string(d.place.operationKind())+" operation", d.name)
	op := &operation{
		subject: s, kind: d.place.operationKind(), life: c.declared(s, d), doc: d.doc,
		method: d.method, target: on.target, fixed: d.fixed,
		allow:  c.rule(s, d.allow, on.target, on.entry != nil && on.entry.source == nil),
		scopes: d.scopes, cacheFor: d.cacheFor, failures: d.failures, outsideTransaction: d.outsideTransaction,
		prepares: reflect.PointerTo(d.method.in).Implements(reflect.TypeFor[Preparer]()),
	}
	c.checkReceiver(s, d.method, on.target)
	if op.allow == nil && op.kind != describe.Read {
		if on.entry == nil || on.entry.editable == nil {
			c.mistake(s, "no rule says who may call it; give it lazr.Allow, or give its entry type lazr.Editable")
		} else {
			op.allow = on.entry.editable
		}
	}
	c.compileResult(op)
	if d.returns != "" && op.result != nil && op.result.kind == describe.Link {
		op.returns = op.result.target.subtypeNamed(d.returns)
	}
	if d.returns != "" && op.returns == nil {
		c.mistake(s, "lazr.Returns(%q) names no subtype of its result; return one entry, and declare the lazr.Subtype", d.returns)
	}
	if op.kind == describe.Factory && op.result != nil {
		on.fields = op.result.target
	}
	c.holdOperation(op, d, on.entry)
	c.compileArguments(op, on.fields)
	c.operations = append(c.operations, op)
	return op
}

func (c *compiler) compileResult(op *operation) {
	out, s := op.method.out, op.part("result", "")
	if out == nil || op.kind == describe.Factory && c.modelOf(s, out.Elem()) == nil {
		return
	}
	if result, ok := c.valueType(s, out, ""); ok && result.kind == describe.File {
		c.mistake(s, "an operation cannot return a file; publish it with lazr.Computed")
	} else if ok {
		op.result = &result
	}
}

func (c *compiler) compileArguments(op *operation, fields *model) {
	in := op.method.in
	if in.Kind() != reflect.Struct {
		c.mistake(op.subject, "its arguments are a %s; use a struct with a tagged field for each, or lazr.None", in)
		return
	}
	for _, fixed := range op.fixed {
		if f, ok := in.FieldByName(fixed.goField); !ok || !f.IsExported() || !fixed.value.Type().AssignableTo(f.Type) {
			c.mistake(op.subject, "lazr.Fixed sets %s to a value of type %s; name an exported field of %s that has that type", fixed.goField, fixed.value.Type(), in)
		}
	}
	for _, tag := range c.taggedFields(op.subject, in, argumentOptions) {
		switch {
		case slices.ContainsFunc(op.fixed, func(fixed fixedArgument) bool { return fixed.goField == tag.Name }):
		case tag.caller:
			op.callers = append(op.callers, c.compileCaller(tag))
		default:
			if p := c.compileParam(op, tag, fields); p != nil {
				op.params = append(op.params, p)
			}
		}
	}
}

func (c *compiler) compileCaller(tag tagged) callerArgument {
	find := c.callerAs[tag.Type]
	if tag.publicName != "" {
		c.mistake(tag.subject, `the caller is not sent, so it has no name; write lazr:",caller"`)
	}
	if find == nil && tag.Type != reflect.TypeFor[Caller]() {
		c.mistake(tag.subject, "the caller cannot be a %s; use lazr.Caller, or declare the type with lazr.CallerAs", tag.Type)
	}
	return callerArgument{tag.Index, find, tag.required}
}

func (c *compiler) compileParam(op *operation, tag tagged, fields *model) *param {
	p := &param{
		subject: tag.subject, life: c.lifetime(tag.subject, tag.publicName, tag.history),
		doc: tag.Tag.Get("doc"), index: tag.Index, required: tag.required,
	}
	goType, constraints := tag.Type, tag.Tag.Get("jsonschema")
	if goType.Kind() == reflect.Struct && goType.Implements(reflect.TypeFor[interface{ optional() }]()) {
		goType, p.index, p.sent = goType.Field(0).Type, slices.Concat(tag.Index, []int{0}), slices.Concat(tag.Index, []int{1})
	}
	if tag.like != "" {
		constraints = c.borrow(p, tag, goType, fields)
	}
	var ok bool
	if p.valueType, ok = c.paramType(op, p.subject, goType, constraints); !ok {
		return nil
	}
	if example := c.example(tag, p.valueType); example != "" {
		p.example = example
	}
	if text, ok := tag.Tag.Lookup("default"); ok {
		c.compileDefault(p, text)
	}
	for _, name := range p.life.names {
		// The clients take the last two for themselves.
		if strings.HasPrefix(name, "ws_") || strings.HasPrefix(name, "oauth_") || slices.Contains([]string{"memo", "media_type", "param_values"}, name) {
			c.mistake(p.subject, "the protocol reserves the name %q; use another", name)
		}
	}
	return p
}

func (c *compiler) paramType(op *operation, s subject, goType reflect.Type, constraints string) (valueType, bool) {
	if goType == reflect.TypeFor[*Upload]() {
		if op.kind == describe.Read {
			c.mistake(s, "a GET cannot carry an upload; use lazr.WriteReturning")
		}
		return valueType{kind: describe.File, goType: goType}, true
	}
	found, ok := c.valueType(s, goType, constraints)
	switch {
	case found.kind == describe.Batch && goType.Kind() == reflect.Slice:
		found.kind = describe.List
	case found.kind == describe.Batch || found.kind == describe.File:
		c.mistake(s, "a client cannot send a %s; use a slice of entries, or *lazr.Upload for bytes", goType)
		return found, false
	}
	return found, ok
}

// borrow gives an argument a field's doc, and returns the field's constraints.
func (c *compiler) borrow(p *param, tag tagged, goType reflect.Type, fields *model) string {
	name := tag.like
	if typeName, fieldName, qualified := strings.Cut(tag.like, "."); qualified {
		at := slices.IndexFunc(c.ordered, func(m *model) bool { return m.life.name() == typeName || m.subtypeNamed(typeName) != nil })
		if at < 0 {
			c.mistake(p.subject, "like=%s names no entry type; use the name given to lazr.Entry", tag.like)
			return ""
		}
		fields, name = c.ordered[at], fieldName
	}
	f := fields.fieldNamed(name)
	switch {
	case f == nil || f.index == nil:
		c.mistake(p.subject, "like=%s names no tagged field of %s; use FIELD or TYPE.FIELD, by public names", tag.like, fields.goType)
		return ""
	case withoutPointer(f.goType) != withoutPointer(goType):
		c.mistake(p.subject, "its type is %s, but like=%s has the type %s; give it that", goType, tag.like, f.goType)
		return ""
	case tag.Tag.Get("jsonschema") != "":
		c.mistake(p.subject, "it has both like= and a jsonschema tag; keep one")
	}
	if p.doc == "" {
		p.doc = f.doc
	}
	p.example = f.example
	return fields.goType.FieldByIndex(f.index).Tag.Get("jsonschema")
}

func withoutPointer(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}

func (c *compiler) compileDefault(p *param, text string) {
	if p.required || p.codec == nil {
		c.mistake(p.subject, "a required argument, a link or an upload cannot have a default; remove it")
		return
	}
	fallback, _, err := p.decodeText(text)
	if err != nil {
		c.mistake(p.subject, "its default %q is not valid: %v", text, err)
		return
	}
	p.fallback = fallback
}
