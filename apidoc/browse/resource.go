package browse

import (
	"path"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// resource is an entry or a collection, with what the caller may do to it.
type resource struct {
	rights
	path, name, doc string
	operations      []*describe.Operation // all that it has
	createdBy       string

	// Of an entry.
	of     *describe.Entry
	record record

	// Of a collection.
	listed *describe.Entry
	holder *resource // if it is scoped
	field  *describe.Field
}

func (v *visit) resource(at string) (*resource, error) {
	may, err := v.rightsTo(at)
	if err != nil {
		return nil, err
	}
	on, typeName := &resource{rights: may, path: at}, typeNameIn(may.ResourceType)
	switch {
	case may.SelfLink != "":
		on.path, _ = v.pathOf(may.SelfLink)
		return on, v.readEntry(on, v.Version.Entry(typeName))
	case strings.HasSuffix(typeName, "-page-resource"):
		return on, v.readScoped(on)
	}
	for _, c := range v.Version.Collections {
		if c.Name == typeName {
			on.name, on.doc, on.operations, on.createdBy, on.listed = heading(c.Name), c.Doc, c.Operations, c.CreatedBy, v.Version.Entry(c.Of)
			return on, nil
		}
	}
	return nil, errNothingHere
}

func (v *visit) readEntry(on *resource, of *describe.Entry) (err error) {
	if of == nil {
		return errNothingHere
	}
	wanted := append(v.fieldsToAsk(of.Fields), "http_etag")
	if of.WebLink {
		wanted = append(wanted, "web_link")
	}
	on.record, err = get[record](v, on.path, query{"ws.fields": wanted})
	on.of, on.name, on.operations = of, v.nameOf(on.record), of.Operations
	return err
}

func (v *visit) readScoped(on *resource) (err error) {
	if on.holder, err = v.resource(path.Dir(on.path)); err != nil {
		return err
	}
	if on.field = fieldNamed(on.holder.of, unescaped(path.Base(on.path))); on.field == nil {
		return errNothingHere
	}
	on.path, on.name, on.doc = on.holder.path+"/"+on.field.Name, heading(on.field.Name), on.field.Doc
	on.listed = v.Version.Entry(on.field.Type.Of)
	return nil
}

// mostExpansions is the API's limit.
const mostExpansions = 12

// fieldsToAsk is ws.fields for some fields, and for the names of the entries that they link to.
func (v *visit) fieldsToAsk(fields []*describe.Field) []string {
	wanted, expanded := []string{"self_link"}, 0
	for _, f := range fields {
		wanted = append(wanted, f.Name)
		if f.Type.Kind == describe.Link && expanded < mostExpansions {
			expanded++
			wanted = append(wanted, f.Name+".self_link")
			for _, name := range nameFields(v.Version.Entry(f.Type.Of)) {
				wanted = append(wanted, f.Name+"."+name.Name)
			}
		}
	}
	return wanted
}

func fieldNamed(of *describe.Entry, name string) *describe.Field {
	if of == nil {
		return nil
	}
	if at := slices.IndexFunc(of.Fields, func(f *describe.Field) bool { return f.Name == name || f.Key() == name }); at >= 0 {
		return of.Fields[at]
	}
	return nil
}

// baseName is the same for a type and its subtypes.
func (v *visit) baseName(typeName string) string {
	if of := v.Version.Entry(typeName); of != nil && of.Base != "" {
		return of.Base
	}
	return typeName
}

// collectionOf returns the first top-level collection of a type, or nil.
func (v *visit) collectionOf(typeName string) *describe.Collection {
	for _, c := range v.Version.Collections {
		if v.baseName(c.Of) == v.baseName(typeName) {
			return c
		}
	}
	return nil
}

// trail lists the pages that lead to a resource's. An entry is under the one that its path goes through last.
func (v *visit) trail(on *resource) (crumbs []link) {
	if on.holder != nil {
		return v.trailThrough(on.holder)
	}
	if on.of == nil {
		return nil
	}
	if c := v.collectionOf(on.of.Name); c != nil {
		return []link{{Text: heading(c.Name), Href: v.href(c.Name)}}
	}
	for _, f := range on.of.Fields {
		if parent := v.valueOf(on.record, f); strings.Contains(on.of.Path, "{"+f.Name+".") && parent.Href != "" {
			if crumbs = nil; v.collectionOf(f.Type.Of) != nil {
				crumbs = v.trail(&resource{of: v.Version.Entry(f.Type.Of)})
			}
			crumbs = append(crumbs, link{Text: parent.Text, Href: parent.Href})
		}
	}
	return crumbs
}

func (v *visit) trailThrough(on *resource) []link {
	return append(v.trail(on), link{Text: on.name, Href: v.href(on.path)})
}
