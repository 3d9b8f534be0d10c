package lazr

import (
	"reflect"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
)

// collection is a compiled top-level collection.
type collection struct {
	subject
	life       lifetime
	doc        string
	of         *model
	contents   []content
	operations []*operation
}

// content lists a collection in some versions.
type content struct {
	life     lifetime
	list     *method
	receiver any
}

func (c *compiler) compileCollection(d *declaration) {
	s := subject{d.site, "collection " + d.name}
	coll := &collection{subject: s, life: c.declared(s, d), doc: d.doc, of: c.modelOf(s, d.goType)}
	if coll.of == nil {
		return
	}
	for _, member := range d.members {
		receiver := d.receiver
		if receiver == nil {
			receiver = zeroReceiver(member.method.receiver)
		}
		if member.place == onContent {
			coll.contents = append(coll.contents, c.compileContent(s.part("lazr.Content", ""), coll.of, member, receiver))
			continue
		}
		op := c.compileOperation(s, member, owner{fields: coll.of, target: reflect.TypeOf(receiver)})
		op.receiver = receiver
		coll.operations = append(coll.operations, op)
	}
	c.collections = append(c.collections, coll)
}

func zeroReceiver(t reflect.Type) any {
	switch t.Kind() {
	case reflect.Pointer:
		return reflect.New(t.Elem()).Interface()
	case reflect.Interface:
		return None{}
	default:
		return reflect.Zero(t).Interface()
	}
}

func (c *compiler) compileContent(s subject, of *model, d *declaration, receiver any) content {
	c.checkReceiver(s, d.method, reflect.TypeOf(receiver))
	if result, ok := c.valueType(s, d.method.out, ""); ok && (result.kind != describe.Batch || result.target != of) {
		c.mistake(s, "it returns %s; return lazr.List[%s] or []*%[2]s", d.method.out, of.goType)
	}
	return content{c.declared(s, d), d.method, receiver}
}

// alias is a compiled fixed address of an entry.
type alias struct {
	subject
	life    lifetime
	doc     string
	path    string
	pattern urlpattern.Pattern
	of      *model
	find    *method
}

func (c *compiler) compileAlias(d *declaration) {
	s := subject{d.site, "alias " + d.name}
	a := &alias{subject: s, life: c.declared(s, d), doc: d.doc, path: d.path, of: c.modelOf(s, d.goType), find: d.method}
	var err error
	if a.pattern, err = urlpattern.Parse(d.path); err != nil {
		c.mistake(s, "%v", err)
	} else if len(a.pattern.Variables()) > 0 {
		c.mistake(s, "its path has a variable; use a fixed one")
	} else if a.of != nil {
		c.aliases = append(c.aliases, a)
	}
}
