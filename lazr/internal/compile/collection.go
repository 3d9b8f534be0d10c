package compile

import (
	"cmp"
	"reflect"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
)

func (c *compiler) compileCollection(d *Declaration) {
	s := model.Subject{Site: d.Site, What: "collection " + d.Name}
	coll := &model.Collection{Named: c.declared(s, d), Of: c.modelOf(s, d.GoType), CreatedBy: d.CreatedBy}
	if coll.Of == nil {
		return
	}
	for _, member := range d.Members {
		if member.Method == nil {
			coll.Operations = append(coll.Operations, c.compileCreate(s, member, owner{fields: coll.Of, target: reflect.TypeFor[struct{}]()}, coll.Of, nil))
			continue
		}
		receiver := cmp.Or(d.Receiver, zeroReceiver(member.Method.Receiver))
		if member.Place == OnContent {
			coll.Contents = append(coll.Contents, c.compileContent(s.Part("lazr.Content", ""), coll.Of, member, receiver))
			continue
		}
		op := c.compileOperation(s, member, owner{fields: coll.Of, target: reflect.TypeOf(receiver)})
		op.Receiver = receiver
		coll.Operations = append(coll.Operations, op)
	}
	c.collections = append(c.collections, coll)
}

func zeroReceiver(t reflect.Type) any {
	switch t.Kind() {
	case reflect.Pointer:
		return reflect.New(t.Elem()).Interface()
	case reflect.Interface:
		return struct{}{}
	default:
		return reflect.Zero(t).Interface()
	}
}

func (c *compiler) compileContent(s model.Subject, of *model.EntryType, d *Declaration, receiver any) model.CollectionContent {
	c.checkReceiver(s, d.Method, reflect.TypeOf(receiver))
	if result, ok := c.valueType(s, d.Method.Out, "", c.Strict); ok && (result.Kind != describe.Batch || result.Target != of) {
		c.mistake(s, "it returns %s; return lazr.List[%s] or []*%[2]s", d.Method.Out, of.GoType)
	}
	return model.CollectionContent{Life: c.declared(s, d).Life, List: d.Method, Receiver: receiver}
}

func (c *compiler) compileAlias(d *Declaration) {
	s := model.Subject{Site: d.Site, What: "alias " + d.Name}
	a := &model.Alias{Named: c.declared(s, d), Path: d.Path, Of: c.modelOf(s, d.GoType), Find: d.Method}
	var err error
	if a.Pattern, err = urlpattern.Parse(d.Path); err != nil {
		c.mistake(s, "%v", err)
	} else if len(a.Pattern.Variables()) > 0 {
		c.mistake(s, "its path has a variable; use a fixed one")
	} else if a.Of != nil {
		c.aliases = append(c.aliases, a)
	}
}
