package lazr

import (
	"slices"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// describeVersion turns a view into its public description, in the order declared.
func (c *compiler) describeVersion(v *view) *describe.Version {
	since := slices.Index(c.info.Versions, c.info.TotalSizeLinkSince)
	version := &describe.Version{Name: v.name, Title: c.info.Title, Doc: c.info.Doc, TotalSizeLink: since >= 0 && v.number >= since}
	for _, start := range v.starts {
		switch coll, a := start.collection, start.alias; {
		case coll != nil:
			version.Collections = append(version.Collections, &describe.Collection{
				Member: coll.life.member(v.number, coll.doc), Of: v.nameOf(coll.of),
				Operations: v.describeOperations(coll.collection.operations, coll.operations),
			})
		case a != nil:
			version.Aliases = append(version.Aliases, &describe.Alias{Member: a.life.member(v.number, a.doc), Path: a.path, Of: v.nameOf(a.of)})
		default:
			version.Entries = append(version.Entries, v.describeEntry(start.entry))
			for _, sub := range start.entry.subtypes {
				version.Entries = append(version.Entries, v.describeEntry(sub))
			}
		}
	}
	return version
}

func (v *view) nameOf(m *model) string { return m.life.names[v.number] }

func (v *view) describeEntry(e *entryView) *describe.Entry {
	m := e.model
	entry := &describe.Entry{
		Member: m.life.member(v.number, m.doc), Path: m.path, WebLink: m.webLink != "",
		VisibleTo: m.audienceInWords(), EditableBy: m.editable.words(),
		Operations: v.describeOperations(m.operations, e.operations),
	}
	if e.subtype != nil {
		entry.Member, entry.Base = e.subtype.life.member(v.number, e.subtype.doc), v.nameOf(m)
	}
	for _, f := range m.fields {
		if slices.ContainsFunc(e.fields, func(fv *fieldView) bool { return fv.field == f }) {
			entry.Fields = append(entry.Fields, &describe.Field{
				Member: f.life.member(v.number, f.doc), Type: v.describeType(f.valueType, f.required),
				Example: f.example, Writable: f.writable, Sortable: f.sortable, Filterable: f.filterable,
				VisibleTo: f.visible.words(), EditableBy: f.editable.words(),
			})
		}
	}
	return entry
}

// audienceInWords says who sees an entry, which the entries in its path can decide.
func (m *model) audienceInWords() string {
	if m.visible != nil {
		return m.visible.who
	}
	for _, variable := range m.variables {
		for _, link := range variable.links {
			if link.target.visible != nil && link.target.visible.audience != Anyone {
				return "whoever may see its " + link.target.noun()
			}
		}
	}
	return ""
}

func (v *view) describeOperations(declared []*operation, views map[string]*operationView) []*describe.Operation {
	var operations []*describe.Operation
	for _, op := range declared {
		ov := views[op.life.names[v.number]]
		if ov == nil || ov.operation != op {
			continue
		}
		described := &describe.Operation{
			Member: op.life.member(v.number, op.doc), Kind: op.kind,
			Allowed: op.allow.words(), Scopes: op.scopes, CacheFor: op.cacheFor, Errors: op.failures, NoTransaction: op.outsideTransaction,
		}
		if op.result != nil {
			described.Result = v.describeType(*op.result, op.kind == describe.Factory)
		}
		if op.returns != nil && op.returns.life.in(v.number) {
			described.Result.Of = op.returns.life.names[v.number]
		}
		for _, p := range ov.params {
			described.Params = append(described.Params, v.describeParam(p.param))
		}
		operations = append(operations, described)
	}
	return operations
}

func (v *view) describeParam(p *param) *describe.Param {
	described := &describe.Param{Member: p.life.member(v.number, p.doc), Type: v.describeType(p.valueType, p.required), Required: p.required, Example: p.example}
	if p.fallback != nil {
		value, _ := p.decodeValue(p.fallback) // checked when it was compiled
		described.Default = string(p.codec.Append(nil, value))
	}
	return described
}

func (v *view) describeType(t valueType, required bool) *describe.Type {
	switch {
	case t.codec != nil:
		return t.codec.Type
	case t.kind == describe.File:
		return &describe.Type{Kind: t.kind}
	case t.kind == describe.List:
		return &describe.Type{Kind: t.kind, Elem: &describe.Type{Kind: describe.Link, Of: v.nameOf(t.target)}}
	default:
		return &describe.Type{Kind: t.kind, Of: v.nameOf(t.target), Nullable: t.kind == describe.Link && !required}
	}
}
