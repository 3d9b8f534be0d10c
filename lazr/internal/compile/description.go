package compile

import (
	"cmp"
	"slices"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// describeVersion turns a view into its public description, in the order declared.
func (c *compiler) describeVersion(v *model.Version) *describe.Version {
	version := &describe.Version{Name: v.Name, Title: c.info.Title, Doc: c.info.Doc, TotalSizeLink: c.hasReached(v, c.info.TotalSizeLinkSince),
		LargeTotalLink: c.hasReached(v, c.info.LargeTotalLinkSince)}
	if c.Job != nil {
		version.Job = v.NameOf(c.Job)
	}
	for _, start := range v.Starts {
		switch coll, a := start.Collection, start.Alias; {
		case coll != nil:
			version.Collections = append(version.Collections, &describe.Collection{
				Member: coll.Member(v.Number), Of: v.NameOf(coll.Of),
				Operations: c.describeOperations(v, coll.Collection.Operations, coll.Operations), CreatedBy: nameOf(coll.Posted),
			})
		case a != nil:
			version.Aliases = append(version.Aliases, &describe.Alias{Member: a.Member(v.Number), Path: a.Path, Of: v.NameOf(a.Of)})
		default:
			for _, e := range start.Entry.Variants() {
				version.Entries = append(version.Entries, c.describeEntry(v, e))
			}
		}
	}
	return version
}

func (c *compiler) describeEntry(v *model.Version, e *model.EntryView) *describe.Entry {
	m := e.Type
	entry := &describe.Entry{
		Member: m.Member(v.Number), Path: m.Path, WebLink: m.WebLink != "", Searchable: len(m.TextsIn(v)) > 0, Logged: m.Logged,
		VisibleTo: audienceInWords(m), EditableBy: m.Editable.Words(),
		Operations: c.describeOperations(v, m.Operations, e.Operations),
	}
	if e.Subtype != nil {
		entry.Member, entry.Base = e.Subtype.Member(v.Number), v.NameOf(m)
	}
	for _, f := range m.Fields {
		if at := slices.IndexFunc(e.Fields, func(fv *model.FieldView) bool { return fv.Field == f }); at >= 0 {
			entry.Fields = append(entry.Fields, &describe.Field{
				Member: f.Member(v.Number), Type: v.DescribeType(f.ValueType, f.Required),
				Example: f.Example, Writable: f.Writable, Sortable: f.Sortable, Filterable: f.Filterable,
				VisibleTo: cmp.Or(f.Visible.Words(), f.ListedFor), EditableBy: f.Editable.Words(), Searchable: m.Searches(f),
				Expandable: f.Kind == describe.Batch && f.Expandable(), CreatedBy: nameOf(e.Fields[at].Posted),
			})
		}
	}
	return entry
}

func nameOf(op *model.OperationView) string {
	if op == nil {
		return ""
	}
	return op.Name
}

// audienceInWords says who sees an entry, which the entries in its path can decide.
func audienceInWords(m *model.EntryType) string {
	if m.Visible != nil && m.Visible.Audience != model.Anyone {
		return m.Visible.Who
	}
	for _, variable := range m.Variables {
		for _, link := range variable.Links {
			if link.Target.Visible != nil && link.Target.Visible.Audience != model.Anyone {
				return "whoever may see its " + link.Target.Noun()
			}
		}
	}
	return ""
}

func (c *compiler) describeOperations(v *model.Version, declared []*model.Operation, views map[string]*model.OperationView) []*describe.Operation {
	var operations []*describe.Operation
	for _, op := range declared {
		ov := views[op.Life.Names[v.Number]]
		if ov == nil || ov.Operation != op {
			continue
		}
		described := &describe.Operation{
			Member: op.Member(v.Number), Kind: op.Kind,
			Allowed: op.Allow.Words(), Scopes: op.Scopes, CacheFor: op.CacheFor, Errors: op.Failures, NoTransaction: op.OutsideTransaction,
		}
		if op.Result != nil {
			described.Result = v.DescribeType(*op.Result, op.Kind == describe.Factory)
		}
		if op.Returns != nil && op.Returns.Life.In(v.Number) {
			described.Result.Of = op.Returns.Life.Names[v.Number]
		}
		for _, p := range ov.Params {
			described.Params = append(described.Params, describeParam(v, p.Param))
		}
		if op.Background && c.Job != nil { // clients are sent its job
			described.Background, described.JobResult, described.Kind, described.NoTransaction = true, described.Result, describe.Write, false
			described.Result = &describe.Type{Kind: describe.Link, Of: v.NameOf(c.Job)}
		}
		operations = append(operations, described)
	}
	return operations
}

func describeParam(v *model.Version, p *model.Param) *describe.Param {
	described := &describe.Param{Member: p.Member(v.Number), Type: v.DescribeType(p.ValueType, p.Required), Required: p.Required, Example: p.Example}
	if p.Fallback != nil {
		described.Default = string(p.Codec.Append(nil, p.Default()))
	}
	return described
}
