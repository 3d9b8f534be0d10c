package lazr

import (
	"slices"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
)

// namespace reports names that are used twice in one version.
type namespace struct {
	*compiler
	version string
	owners  map[string]subject
}

func (n namespace) claim(s subject, names ...string) {
	for _, name := range slices.Compact(names) {
		if other, taken := n.owners[name]; taken {
			n.mistake(s, "in version %s, %q is taken by %s (%s); rename one", n.version, name, other.what, other.site)
		}
		n.owners[name] = s
	}
}

func (c *compiler) namespace(v *view, reserved ...string) namespace {
	n := namespace{c, v.name, map[string]subject{}}
	for _, name := range reserved {
		n.owners[name] = subject{"built in", "the protocol"}
	}
	return n
}

func (c *compiler) newView(number int) *view {
	v := &view{number: number, name: c.info.Versions[number], entries: make([]*entryView, len(c.ordered))}
	types := c.namespace(v, "HostedFile", "ScalarValue")
	for _, m := range c.ordered {
		if m.life.in(number) {
			v.entries[m.number] = c.newEntryViews(v, m, types)
			v.starts = append(v.starts, &start{subject: m.subject, pattern: m.pattern, entry: v.entries[m.number]})
		}
	}
	rootNames := c.namespace(v, "resource_type")
	for _, coll := range c.collections {
		if coll.life.in(number) {
			cv := c.newCollectionView(v, coll)
			types.claim(coll.subject, cv.name)
			rootNames.claim(coll.subject, cv.name)
			v.starts = append(v.starts, &start{subject: coll.subject, pattern: urlpattern.Pattern{{Fixed: cv.name}}, collection: cv})
		}
	}
	for _, a := range c.aliases {
		if a.life.in(number) && c.checkHas(v, a.subject, a.of) {
			rootNames.claim(a.subject, a.life.names[number])
			v.starts = append(v.starts, &start{subject: a.subject, pattern: a.pattern, alias: a, entry: v.entries[a.of.number]})
		}
	}
	paths := c.namespace(v, "/"+atomicSegment)
	for _, start := range v.starts {
		if start.pattern != nil {
			paths.claim(start.subject, "/"+start.pattern.Shape())
		}
	}
	v.description = c.describeVersion(v)
	return v
}

// checkHas reports a reference to a type that the version lacks.
func (c *compiler) checkHas(v *view, s subject, target *model) bool {
	if target != nil && !target.life.in(v.number) {
		c.mistake(s, "it refers to %s, which version %s lacks; give the two the same versions", target.life.name(), v.name)
		return false
	}
	return true
}

func (c *compiler) newEntryViews(v *view, m *model, types namespace) *entryView {
	base := c.newEntryView(v, m, nil)
	types.claim(m.subject, base.name)
	for _, sub := range m.subtypes {
		if sub.life.in(v.number) {
			subView := c.newEntryView(v, m, sub)
			types.claim(m.part("subtype", sub.life.name()), subView.name)
			base.subtypes = append(base.subtypes, subView)
		}
	}
	return base
}

func (c *compiler) newEntryView(v *view, m *model, sub *subtype) *entryView {
	e := &entryView{inVersion: v, model: m, name: m.life.names[v.number], subtype: sub, byKey: map[string]*fieldView{}}
	if sub != nil {
		e.name = sub.life.names[v.number]
	}
	// In the Python clients an operation would hide a field of the same name.
	names := c.namespace(v, "self_link", "web_link", "resource_type_link", "http_etag")
	var writable []*fieldView
	for _, f := range m.fields {
		if !f.life.in(v.number) || f.subtype != nil && !f.subtype.life.in(v.number) {
			continue
		}
		fv := newFieldView(f, v.number)
		names.claim(f.subject, fv.name, fv.key) // across subtypes, so that a path has one meaning
		if f.subtype != nil && f.subtype != sub || !c.checkHas(v, f.subject, f.target) {
			continue
		}
		e.byKey[fv.name], e.byKey[fv.key] = fv, fv
		if f.patchable() {
			writable = append(writable, fv)
		} else {
			e.fields = append(e.fields, fv)
		}
	}
	e.writableFrom, e.fields = len(e.fields), append(e.fields, writable...)
	own := slices.DeleteFunc(slices.Clone(m.operations), func(op *operation) bool { return op.subtype != nil && op.subtype != sub })
	e.operations = c.newOperationViews(v, own, names)
	return e
}

// patchable reports whether the field is written through its entry.
func (f *field) patchable() bool { return f.writable && f.kind != describe.File }

func newFieldView(f *field, version int) *fieldView {
	name := f.life.names[version]
	key := (&describe.Field{Member: describe.Member{Name: name}, Type: &describe.Type{Kind: f.kind}}).Key()
	return &fieldView{field: f, name: name, key: key, prefix: `,"` + key + `":`}
}

func (c *compiler) newCollectionView(v *view, coll *collection) *collectionView {
	c.checkHas(v, coll.subject, coll.of)
	cv := &collectionView{collection: coll, name: coll.life.names[v.number]}
	for i, content := range coll.contents {
		if content.life.in(v.number) {
			if cv.content != nil {
				c.mistake(coll.subject, "it has two of lazr.Content in version %s; end one with lazr.RemovedIn", v.name)
			}
			cv.content = &coll.contents[i]
		}
	}
	if cv.content == nil && len(coll.contents) > 0 {
		c.mistake(coll.subject, "it has no lazr.Content in version %s; give it one for each version, or none at all", v.name)
	}
	cv.operations = c.newOperationViews(v, coll.operations, c.namespace(v))
	return cv
}

func (c *compiler) newOperationViews(v *view, operations []*operation, names namespace) map[string]*operationView {
	views := map[string]*operationView{}
	for _, op := range operations {
		if !op.life.in(v.number) {
			continue
		}
		ov := &operationView{operation: op, name: op.life.names[v.number]}
		if op.kind != describe.Destructor {
			names.claim(op.subject, ov.name)
		} else if views[""] != nil {
			c.mistake(op.subject, "version %s has another destructor; keep one", v.name)
		}
		if op.result != nil {
			c.checkHas(v, op.subject, op.result.target)
		}
		paramNames := c.namespace(v)
		for _, p := range op.params {
			if p.life.in(v.number) && c.checkHas(v, p.subject, p.target) {
				paramNames.claim(p.subject, p.life.names[v.number])
				ov.params = append(ov.params, paramView{p, p.life.names[v.number]})
			}
		}
		views[ov.name] = ov
	}
	return views
}
