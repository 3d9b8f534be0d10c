package apidoc

import (
	"slices"
	"strings"

	"github.com/invopop/jsonschema"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// This file holds the parameters that shape entries and refine batches.

// fieldsOf returns, once each, the fields of a type and its subtypes that pass a test.
func fieldsOf(version *describe.Version, entry string, wanted func(*describe.Field) bool) (fields []*describe.Field) {
	for _, member := range family(version, entry) {
		own, _ := ownMembers(version, member)
		if member.Name == entry {
			own = member.Fields
		}
		fields = append(fields, slices.DeleteFunc(slices.Clone(own), func(f *describe.Field) bool { return !wanted(f) })...)
	}
	return fields
}

func isLink(f *describe.Field) bool       { return f.Type.Kind == describe.Link }
func isExpandable(f *describe.Field) bool { return isLink(f) || f.Expandable }
func isSortable(f *describe.Field) bool   { return f.Sortable }
func isFilterable(f *describe.Field) bool { return f.Filterable }

func namesOf(fields []*describe.Field) (names []string) {
	for _, field := range fields {
		names = append(names, field.Name)
	}
	return names
}

func commaSeparated(name, doc string, choices []any) parameter {
	return parameter{
		Name: name, In: "query", Description: doc, Explode: new(false),
		Schema: &jsonschema.Schema{Type: "array", Items: &jsonschema.Schema{Type: "string", Enum: choices}},
	}
}

func shapeParameters(version *describe.Version, entry string) []parameter {
	parameters := []parameter{commaSeparated("ws.fields",
		"The only fields to send, besides self_link, resource_type_link and http_etag. Entries then lack keys that their schema requires.", nil)}
	if links := fieldsOf(version, entry, isExpandable); links != nil {
		parameters = append(parameters, commaSeparated("ws.expand",
			"Links whose entries to embed under their bare names: "+strings.Join(namesOf(links), ", ")+". Dots lead further, up to 3 links deep.", nil))
	}
	return parameters
}

func batchParameters(version *describe.Version, entry string, shows ...shown) []parameter {
	parameters := append([]parameter{
		{Name: "ws.start", In: "query", Description: "The position of the first entry.", Schema: &jsonschema.Schema{Type: "integer", Minimum: "0", Default: 0}},
		{Name: "ws.size", In: "query", Description: "How many entries to send.", Schema: &jsonschema.Schema{Type: "integer", Minimum: "1", Maximum: "300", Default: 75}},
		{Name: "ws.total", In: "query", Description: "Whether a total of over 1,000 is counted, or left to total_size_link.", Schema: &jsonschema.Schema{Type: "string", Enum: []any{"count", "link"}}},
		{Name: "memo", In: "query", Description: "The cursor of a next_collection_link.", Schema: &jsonschema.Schema{Type: "string"}},
	}, shapeParameters(version, entry)...)
	if takesSearch(version, entry) {
		parameters = append(parameters, searchParameter())
	}
	var orders []any
	for _, field := range fieldsOf(version, entry, isSortable) {
		orders = append(orders, field.Name, "-"+field.Name)
	}
	if orders != nil {
		parameters = append(parameters, commaSeparated("ws.order", "The fields to sort by, with a minus for descending.", orders))
	}
	for _, field := range fieldsOf(version, entry, isFilterable) {
		parameters = append(parameters, filterParameters(field.Name, field.Type)...)
		// Only one link deep, and only for equality, or there would be hundreds.
		for _, beyond := range fieldsOf(version, field.Type.Of, isFilterable) {
			parameters = append(parameters, filterParameters(field.Name+"."+beyond.Name, beyond.Type)[0])
		}
	}
	return append(append(parameters, groupParameters(version, entry)...), showParameter(shows...))
}

func filterParameters(name string, t *describe.Type) (parameters []parameter) {
	value, verb := inputSchema(&describe.Type{Kind: t.Kind, Choices: t.Choices}), " is "
	if t.Kind == describe.Batch {
		value, verb = inputSchema(&describe.Type{Kind: describe.Link}), " include "
	}
	add := func(test, words string, schema *jsonschema.Schema) {
		parameters = append(parameters, parameter{Name: "ws.filter." + name + test, In: "query", Description: "Keeps the entries whose " + name + verb + words + ".", Schema: schema})
	}
	add("", "this", value)
	if t.Kind != describe.Boolean {
		parameters = append(parameters, parameter{
			Name: "ws.filter." + name + ".not", In: "query", Schema: &jsonschema.Schema{Type: "array", Items: value},
			Description: "Leaves out the entries whose " + name + verb + "one of these.",
		})
		add(".in", "one of these", &jsonschema.Schema{Type: "array", Items: value})
	}
	if t.Kind.Ordered() {
		add(".gte", "at least this", value)
		add(".gt", "above this", value)
		add(".lte", "at most this", value)
		add(".lt", "below this", value)
	}
	return parameters
}

// usable names the fields of an entry type that each parameter of a batch takes.
type usable struct {
	Parameter string
	Names     []string
}

func (p *page) usables(entry string) []usable {
	return slices.DeleteFunc([]usable{
		{"ws.order", namesOf(fieldsOf(p.Version, entry, isSortable))},
		{"ws.filter", namesOf(fieldsOf(p.Version, entry, isFilterable))},
		{"ws.search", namesOf(fieldsOf(p.Version, entry, isSearchable))},
		{"ws.group", namesOf(fieldsOf(p.Version, entry, isGroupable))},
		{"ws.expand", namesOf(fieldsOf(p.Version, entry, isExpandable))},
	}, func(u usable) bool { return u.Names == nil })
}

func (p *page) shapeInputs(entry string) []input {
	inputs := []input{{Name: "ws.fields", Kind: describe.Text}}
	if fieldsOf(p.Version, entry, isExpandable) != nil {
		inputs = append(inputs, input{Name: "ws.expand", Kind: describe.Text})
	}
	return inputs
}

func (p *page) batchInputs(entry string) []input {
	inputs := append([]input{{Name: "ws.start", Kind: describe.Integer}, {Name: "ws.size", Kind: describe.Integer, Value: "3"}}, p.shapeInputs(entry)...)
	if fieldsOf(p.Version, entry, isGroupable) != nil {
		inputs = append(inputs, input{Name: "ws.group", Kind: describe.Text})
	}
	if takesSearch(p.Version, entry) {
		inputs = append(inputs, input{Name: "ws.search", Kind: describe.Text})
	}
	if fieldsOf(p.Version, entry, isSortable) != nil {
		inputs = append(inputs, input{Name: "ws.order", Kind: describe.Text})
	}
	return inputs
}
