package clientgen

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// nameFieldTypes declares the fields' enums and structs first, so that each is
// named for a field and not for an argument that is like it.
func (g *generator) nameFieldTypes() {
	for _, entry := range g.version.Entries {
		for _, field := range entry.Fields {
			g.goType(field.Type, g.entries[entry.Name]+camelCase(field.Name))
		}
	}
}

// goType returns the Go type of a value, and declares it as name if it needs one.
func (g *generator) goType(t *describe.Type, name string) string {
	switch t.Kind {
	case describe.Any, describe.Link, describe.Batch, describe.File: // zero is null
	default:
		if t.Nullable {
			return "*" + g.nonNullType(t, name)
		}
	}
	return g.nonNullType(t, name)
}

func (g *generator) nonNullType(t *describe.Type, name string) string {
	switch t.Kind {
	case describe.Text:
		return "string"
	case describe.Integer:
		return "int64"
	case describe.Number:
		return "float64"
	case describe.Boolean:
		return "bool"
	case describe.DateTime:
		g.usesTime = true
		return "time.Time"
	case describe.Date:
		return "client.Date"
	case describe.Enum:
		return g.enum(t.Choices, name)
	case describe.List:
		return "[]" + g.goType(t.Elem, name+"Item")
	case describe.Map:
		return "map[string]" + g.goType(t.Elem, name+"Item")
	case describe.Object:
		return g.object(t.Properties, name)
	case describe.Link:
		return "client.Link[*" + g.entries[t.Of] + "]"
	case describe.Batch:
		return "client.Batch[*" + g.entries[t.Of] + "]"
	case describe.File:
		return "client.File"
	default:
		return "any"
	}
}

// enum declares a type once for each set of choices.
func (g *generator) enum(choices []describe.Choice, name string) string {
	identity := "enum"
	for _, choice := range choices {
		identity += fmt.Sprintf(" %q", choice.Title)
	}
	if g.declared[identity] != "" {
		return g.declared[identity]
	}
	name = g.names.claim(name, "Choice")
	g.declared[identity] = name
	var constants strings.Builder
	for _, choice := range choices {
		constant := g.names.claim(name+cmp.Or(camelCase(choice.Title), "Other"), "")
		fmt.Fprintf(&constants, "%s%s %s = %q\n", comment(choice.Doc), constant, name, choice.Title)
	}
	fmt.Fprintf(&g.types, "%stype %s string\n\n%sconst (\n%s)\n\n",
		comment(name+" is one of a set of choices, to which the service may add."), name, comment("The choices of "+name+"."), constants.String())
	return name
}

// object declares a struct once for each set of properties.
func (g *generator) object(properties []describe.Property, name string) string {
	var fields strings.Builder
	members := newScope()
	for _, p := range properties {
		fmt.Fprintf(&fields, "%s%s %s %s\n", comment(p.Doc), members.claim(goName(p.Name), ""),
			g.goType(p.Type, name+camelCase(p.Name)), structTag("client", p.Name, p.Optional))
	}
	return g.structure("object", name, "is a JSON object.", fields.String())
}

// structure declares a struct, unless there is one of that kind with those fields.
func (g *generator) structure(kind, name, predicate, fields string) string {
	identity := kind + "\n" + fields
	if g.declared[identity] == "" {
		name = g.names.claim(name, "")
		g.declared[identity] = name
		fmt.Fprintf(&g.types, "%stype %s struct {\n%s}\n\n", comment(name+" "+predicate), name, fields)
	}
	return g.declared[identity]
}
