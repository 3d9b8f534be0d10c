package compile

import (
	"slices"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
)

// namespace takes the names of a declaration, and reports those that are used twice in one version.
type namespace func(s model.Subject, names ...string)

func (c *compiler) namespace(v *model.Version, reserved ...string) namespace {
	owners := map[string]model.Subject{}
	claim := func(s model.Subject, names ...string) {
		for _, name := range slices.Compact(names) {
			if other, taken := owners[name]; taken {
				c.mistake(s, "in version %s, %q is taken by %s (%s); rename one", v.Name, name, other.What, other.Site)
			}
			owners[name] = s
		}
	}
	claim(model.Subject{Site: "built in", What: "the protocol"}, reserved...)
	return claim
}

func (c *compiler) newView(number int) *model.Version {
	v := &model.Version{Number: number, Name: c.info.Versions[number], Entries: make([]*model.EntryView, len(c.InOrder))}
	v.StrictArguments = c.hasReached(v, c.info.StrictArgumentsSince)
	claimType := c.namespace(v, "HostedFile", "ScalarValue")
	for _, m := range c.InOrder {
		if m.Life.In(number) {
			base := c.newEntryView(v, m, nil, claimType)
			for _, sub := range m.Subtypes {
				if sub.Life.In(number) {
					base.Subtypes = append(base.Subtypes, c.newEntryView(v, m, sub, claimType))
				}
			}
			v.Entries[m.Number], v.Starts = base, append(v.Starts, &model.Start{Subject: m.Subject, Pattern: m.Pattern, Entry: base})
		}
	}
	claimInRoot := c.namespace(v, "resource_type")
	for _, coll := range c.collections {
		if coll.Life.In(number) {
			cv := c.newCollectionView(v, coll)
			claimType(coll.Subject, cv.Name)
			claimInRoot(coll.Subject, cv.Name)
			v.Starts = append(v.Starts, &model.Start{Subject: coll.Subject, Pattern: urlpattern.Pattern{{Fixed: cv.Name}}, Collection: cv})
		}
	}
	for _, a := range c.aliases {
		if a.Life.In(number) && c.checkHas(v, a.Subject, a.Of) {
			claimInRoot(a.Subject, a.Life.Names[number])
			v.Starts = append(v.Starts, &model.Start{Subject: a.Subject, Pattern: a.Pattern, Alias: a, Entry: v.Entries[a.Of.Number]})
		}
	}
	claimPath := c.namespace(v, "/"+model.AtomicSegment)
	for _, start := range v.Starts {
		if start.Pattern != nil {
			claimPath(start.Subject, "/"+start.Pattern.Shape())
		}
	}
	v.Description = c.describeVersion(v)
	return v
}

// checkHas reports a reference to a type that the version lacks.
func (c *compiler) checkHas(v *model.Version, s model.Subject, target *model.EntryType) bool {
	if target != nil && !target.Life.In(v.Number) {
		c.mistake(s, "it refers to %s, which version %s lacks; give the two the same versions", target.Life.Name(), v.Name)
		return false
	}
	return true
}

func (c *compiler) newEntryView(v *model.Version, m *model.EntryType, sub *model.Subtype, claimType namespace) *model.EntryView {
	named := m.Named
	if sub != nil {
		named = sub.Named
	}
	e := &model.EntryView{Version: v, Type: m, Name: named.Life.Names[v.Number], Subtype: sub, ByKey: map[string]*model.FieldView{}}
	claimType(named.Subject, e.Name)
	// In the Python clients an operation would hide a field of the same name.
	claim := c.namespace(v, "self_link", "web_link", "resource_type_link", "http_etag")
	var writable []*model.FieldView
	for _, f := range m.Fields {
		if !f.Life.In(v.Number) || f.Subtype != nil && !f.Subtype.Life.In(v.Number) {
			continue
		}
		fv := newFieldView(f, v.Number)
		claim(f.Subject, fv.Name, fv.Key) // across subtypes, so that a path has one meaning
		if f.Subtype != nil && f.Subtype != sub || !c.checkHas(v, f.Subject, f.Target) {
			continue
		}
		e.ByKey[fv.Name], e.ByKey[fv.Key] = fv, fv
		if f.Patchable() {
			writable = append(writable, fv)
		} else {
			e.Fields = append(e.Fields, fv)
		}
	}
	e.WritableFrom, e.Fields = len(e.Fields), append(e.Fields, writable...)
	own := slices.DeleteFunc(slices.Clone(m.Operations), func(op *model.Operation) bool { return op.Subtype != nil && op.Subtype != sub })
	e.Operations = c.newOperationViews(v, own, claim)
	for _, fv := range e.Fields {
		fv.Posted = c.posted(fv.Subject, fv.CreatedBy, fv.Target, m.Operations, e.Operations)
	}
	return e
}

func newFieldView(f *model.Field, version int) *model.FieldView {
	name := f.Life.Names[version]
	key := (&describe.Field{Member: describe.Member{Name: name}, Type: &describe.Type{Kind: f.Kind}}).Key()
	return &model.FieldView{Field: f, Name: name, Key: key, Prefix: `,"` + key + `":`}
}

func (c *compiler) newCollectionView(v *model.Version, coll *model.Collection) *model.CollectionView {
	c.checkHas(v, coll.Subject, coll.Of)
	cv := &model.CollectionView{Collection: coll, Name: coll.Life.Names[v.Number]}
	for i, content := range coll.Contents {
		if content.Life.In(v.Number) {
			if cv.Content != nil {
				c.mistake(coll.Subject, "it has two of lazr.Content in version %s; end one with lazr.RemovedIn", v.Name)
			}
			cv.Content = &coll.Contents[i]
		}
	}
	if cv.Content == nil && len(coll.Contents) > 0 {
		c.mistake(coll.Subject, "it has no lazr.Content in version %s; give it one for each version, or none at all", v.Name)
	}
	cv.Operations = c.newOperationViews(v, coll.Operations, c.namespace(v))
	cv.Posted = c.posted(coll.Subject, coll.CreatedBy, coll.Of, coll.Operations, cv.Operations)
	return cv
}

// posted finds, among a version's operations, the factory that serves a plain POST to a collection.
func (c *compiler) posted(s model.Subject, name string, of *model.EntryType, declared []*model.Operation, views map[string]*model.OperationView) *model.OperationView {
	serves := func(op *model.Operation) bool {
		return op.Life.Name() == name && op.Kind == describe.Factory && op.Result != nil && op.Result.Target == of
	}
	if name != "" && of != nil && !slices.ContainsFunc(declared, serves) {
		c.mistake(s, "lazr.CreateBy(%q) names no factory here that makes a %s; declare one", name, of.Noun())
	}
	for _, view := range views {
		if serves(view.Operation) {
			if view.Background {
				c.mistake(view.Subject, "it serves a plain POST, which is answered with the new entry; remove lazr.Background, since a client can send Prefer: respond-async")
			}
			return view
		}
	}
	return nil
}

func (c *compiler) newOperationViews(v *model.Version, operations []*model.Operation, claim namespace) map[string]*model.OperationView {
	views := map[string]*model.OperationView{}
	for _, op := range operations {
		if !op.Life.In(v.Number) {
			continue
		}
		ov := &model.OperationView{Operation: op, Name: op.Life.Names[v.Number]}
		if op.Kind != describe.Destructor {
			claim(op.Subject, ov.Name)
		} else if views[""] != nil {
			c.mistake(op.Subject, "version %s has another destructor; keep one", v.Name)
		}
		if op.Result != nil {
			c.checkHas(v, op.Subject, op.Result.Target)
		}
		claimParam := c.namespace(v)
		for _, p := range op.Params {
			if p.Life.In(v.Number) && c.checkHas(v, p.Subject, p.Target) {
				claimParam(p.Subject, p.Life.Names[v.Number])
				ov.Params = append(ov.Params, model.ParamView{Param: p, Name: p.Life.Names[v.Number]})
			}
		}
		views[ov.Name] = ov
	}
	return views
}
