package clientgen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

func (g *generator) entry(entry *describe.Entry) {
	goType := g.entries[entry.Name]
	on := receiver{
		declaration: "e *" + goType, name: "e",
		members: newScope("Entry", "SelfLink", "WebLink", "TypeName", "ETag", "IsRedacted", "Link", "Refresh", "Save", "Delete"),
	}
	rules := sentence("It is visible to %s.", entry.VisibleTo) + sentence("It can be changed by %s.", entry.EditableBy)
	g.printf("%stype %s struct {\nclient.Entry %s\n\n", comment(fmt.Sprintf("%s is an entry of type %s.", goType, entry.Name), entry.Doc, rules),
		goType, structTag("types", strings.Join(g.typesHeldBy(entry), " "), false))
	for _, field := range entry.Fields {
		g.field(on.members, goType, field)
	}
	g.printf("}\n\n")
	g.standardMethods(goType, entry)
	g.conversions(on, entry)
	for _, op := range entry.Operations {
		if op.Kind == describe.Destructor {
			g.printf("%sfunc (e *%s) Delete(ctx context.Context) error {\nreturn client.Delete(ctx, e)\n}\n\n",
				comment("Delete deletes the entry.", op.Doc, conditions(op)), goType)
		} else {
			g.operation(on, g.declarer(entry, op), op)
		}
	}
}

func (g *generator) field(members scope, owner string, field *describe.Field) {
	goType := g.goType(field.Type, owner+camelCase(field.Name))
	if isValue := field.Key() == field.Name; isValue && field.VisibleTo != "" {
		goType = "client.Guarded[" + goType + "]"
	}
	access := "Read-only. "
	if field.Writable {
		access = "Writable. " + sentence("It can be changed by %s.", field.EditableBy)
	}
	if field.Sortable {
		access += fmt.Sprintf("Sortable as %q. ", field.Name)
	}
	if field.Searchable {
		access += "Searchable. "
	}
	if field.Filterable {
		access += fmt.Sprintf("Filterable as %q. ", field.Name)
	}
	g.printf("%s%s %s %s\n", comment(field.Doc, access+sentence("It is visible to %s.", field.VisibleTo)),
		members.claim(goName(field.Name), "Field"), goType, structTag("client", field.Key(), false))
}

func (g *generator) standardMethods(goType string, entry *describe.Entry) {
	g.printf(`// Link returns a link to the entry, for a field or an argument.
func (e *%s) Link() client.Link[*%[1]s] {
	return client.LinkTo[*%[1]s](e)
}

// Refresh reads the entry again, and drops its unsaved changes.
func (e *%[1]s) Refresh(ctx context.Context) error {
	return client.Refresh(ctx, e)
}

`, goType)
	if slices.ContainsFunc(entry.Fields, func(f *describe.Field) bool { return f.Writable && f.Type.Kind != describe.File }) {
		g.printf(`// Save sends the fields that have changed. It fails with [client.ErrStale] if
// someone else has changed the entry since it was read.
func (e *%s) Save(ctx context.Context) error {
	return client.Save(ctx, e)
}

`, goType)
	}
}

// conversions writes the methods that lead between an entry type and its subtypes.
func (g *generator) conversions(on receiver, entry *describe.Entry) {
	for _, other := range g.version.Entries {
		goType := g.entries[other.Name]
		switch {
		case other.Base == entry.Name:
			method := on.members.claimMethod("As" + goType)
			g.printf("// %s returns a copy of the entry as it was read, if it is a [%s].\n", method, goType)
			g.printf("func (%s) %s() (*%s, bool) {\nreturn client.As[*%[3]s](e)\n}\n\n", on.declaration, method, goType)
		case other.Name == entry.Base:
			method := on.members.claimMethod(goType + "Link")
			g.printf("// %s returns a link to the entry, for where a [%s] is wanted.\n", method, goType)
			g.printf("func (%s) %s() client.Link[*%s] {\nreturn client.LinkTo[*%[3]s](e)\n}\n\n", on.declaration, method, goType)
		}
	}
}

// typesHeldBy lists an entry type and its subtypes. Launchpad's WADL, which has
// no paths, names no bases either: there a subtype is one that has all that the
// type has.
func (g *generator) typesHeldBy(entry *describe.Entry) []string {
	types := []string{entry.Name}
	for _, other := range g.version.Entries {
		if other != entry && (other.Base == entry.Name || entry.Path == "" && hasAllOf(other, entry)) {
			types = append(types, other.Name)
		}
	}
	return types
}

func hasAllOf(larger, smaller *describe.Entry) bool {
	for _, field := range smaller.Fields {
		if !slices.ContainsFunc(larger.Fields, func(f *describe.Field) bool { return f.Name == field.Name }) {
			return false
		}
	}
	return !slices.ContainsFunc(smaller.Operations, func(op *describe.Operation) bool { return !hasOperation(larger, op.Name) })
}

func hasOperation(entry *describe.Entry, name string) bool {
	return slices.ContainsFunc(entry.Operations, func(op *describe.Operation) bool { return op.Name == name })
}

// declarer returns the Go type that an operation's own types are named for: the
// base, if a subtype has the operation from there.
func (g *generator) declarer(entry *describe.Entry, op *describe.Operation) string {
	if base := g.version.Entry(entry.Base); base != nil && hasOperation(base, op.Name) {
		return g.entries[base.Name]
	}
	return g.entries[entry.Name]
}
