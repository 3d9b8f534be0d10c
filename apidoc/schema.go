package apidoc

import (
	"encoding/json"
	"strconv"

	"github.com/invopop/jsonschema"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// JSONSchema returns a version's entries and batches as the $defs of a JSON Schema.
func JSONSchema(version *describe.Version) ([]byte, error) {
	return marshal(&jsonschema.Schema{
		Version: jsonschema.Version, Title: version.Title + " " + version.Name,
		Definitions: schemas{version, "#/$defs/"}.definitions(),
	})
}

// schemas makes the schemas of a version, which refer to each other under a prefix.
type schemas struct {
	version *describe.Version
	prefix  string
}

// The endings of the names of an entry type's other schemas. No type's name has a hyphen.
const (
	patchSuffix = "-patch"
	batchSuffix = "-batch"
)

func (s schemas) definitions() jsonschema.Definitions {
	definitions := jsonschema.Definitions{}
	for _, entry := range s.version.Entries {
		definitions[entry.Name], definitions[entry.Name+batchSuffix] = s.entry(entry), s.batch(entry.Name)
		if len(patchable(entry)) > 0 {
			definitions[entry.Name+patchSuffix] = s.patch(entry)
		}
	}
	return definitions
}

func (s schemas) ref(name string) *jsonschema.Schema { return &jsonschema.Schema{Ref: s.prefix + name} }

// anyEntry is an entry of a type or of its subtypes.
func (s schemas) anyEntry(name string) *jsonschema.Schema {
	var choices []*jsonschema.Schema
	for _, entry := range family(s.version, name) {
		choices = append(choices, s.ref(entry.Name))
	}
	return anyOf(choices...)
}

func anyOf(choices ...*jsonschema.Schema) *jsonschema.Schema {
	if len(choices) == 1 {
		return choices[0]
	}
	return &jsonschema.Schema{AnyOf: choices}
}

func newObject(doc string) *jsonschema.Schema {
	return &jsonschema.Schema{Type: "object", Description: doc, Properties: jsonschema.NewProperties()}
}

func require(object *jsonschema.Schema, key string, value *jsonschema.Schema) {
	object.Properties.Set(key, value)
	object.Required = append(object.Required, key)
}

func address(doc string) *jsonschema.Schema {
	return &jsonschema.Schema{Type: "string", Format: "uri", Description: doc}
}

func (s schemas) entry(entry *describe.Entry) *jsonschema.Schema {
	object := newObject(entry.Doc)
	require(object, "self_link", address("The entry's URL."))
	require(object, "resource_type_link", &jsonschema.Schema{Type: "string", Pattern: "#" + entry.Name + "$", Description: "Its type."})
	require(object, "http_etag", &jsonschema.Schema{Type: "string", Description: "Its ETag, for If-Match."})
	if entry.WebLink {
		require(object, "web_link", address("Its page for people."))
	}
	for _, field := range entry.Fields {
		value := valueSchema(field.Type)
		if field.VisibleTo != "" {
			value = anyOf(value, &jsonschema.Schema{Const: describe.Redacted, Description: "Only " + field.VisibleTo + " may read the value."})
		}
		value.Description, value.ReadOnly, value.Examples = field.Doc, !field.Writable, examples(field.Type, field.Example)
		require(object, field.Key(), value)
		if isLink(field) {
			object.Properties.Set(field.Name, &jsonschema.Schema{
				Description: "The entry of " + field.Key() + ", if ws.expand asks for it.", ReadOnly: true,
				AnyOf: []*jsonschema.Schema{s.anyEntry(field.Type.Of), {Type: "null"}, {Const: describe.Redacted}},
			})
		} else if field.Expandable {
			object.Properties.Set(field.Name, &jsonschema.Schema{
				Description: "The first page of " + field.Key() + ", if ws.expand asks for it.", ReadOnly: true,
				AnyOf: []*jsonschema.Schema{s.ref(field.Type.Of + batchSuffix), {Const: describe.Redacted}},
			})
		}
	}
	return object
}

func (s schemas) patch(entry *describe.Entry) *jsonschema.Schema {
	object := newObject("The fields of a " + entry.Name + " to change.")
	for _, field := range patchable(entry) {
		key, t := asPatched(field)
		value := inputSchema(t)
		value.Description = field.Doc
		object.Properties.Set(key, value)
	}
	return object
}

func (s schemas) batch(of string) *jsonschema.Schema {
	object := newObject("One page of a list of " + of + " entries.")
	require(object, "entries", &jsonschema.Schema{Type: "array", Items: s.anyEntry(of)})
	require(object, "start", &jsonschema.Schema{Type: "integer", Description: "The position of the first entry, from 0."})
	object.Properties.Set("total_size", &jsonschema.Schema{Type: "integer", Description: "How many entries the list has."})
	object.Properties.Set("total_size_link", address("Where to get total_size, if that is left out."))
	object.Properties.Set("next_collection_link", address("The next page, if there is one."))
	object.Properties.Set("prev_collection_link", address("The page before, if there is one."))
	return object
}

// result is what an operation answers with, which is whole entries and not links.
func (s schemas) result(t *describe.Type) *jsonschema.Schema {
	switch {
	case t == nil:
		return &jsonschema.Schema{Type: "null"}
	case t.Kind == describe.Batch:
		return s.ref(t.Of + batchSuffix)
	case t.Kind == describe.Link:
		return anyOf(s.anyEntry(t.Of), &jsonschema.Schema{Type: "null"})
	}
	return valueSchema(t)
}

// inputSchema is valueSchema for what a client sends, where a link may be a path.
func inputSchema(t *describe.Type) *jsonschema.Schema {
	switch {
	case t.Kind == describe.File: // bytes have no JSON type, and as a string they could not be a Blob
		return &jsonschema.Schema{Format: "binary", ContentMediaType: "application/octet-stream"}
	case t.Kind == describe.Link:
		return orNull(t, &jsonschema.Schema{Type: "string", Format: "uri-reference"})
	case t.Kind == describe.List && t.Elem.Kind == describe.Link:
		return &jsonschema.Schema{Type: "array", Items: inputSchema(t.Elem)}
	}
	return valueSchema(t)
}

func valueSchema(t *describe.Type) *jsonschema.Schema {
	limits := t.Limits
	schema := &jsonschema.Schema{
		Type: string(t.Kind), Format: limits.Format, Pattern: limits.Pattern, MinLength: limits.MinLength, MaxLength: limits.MaxLength,
		Minimum: number(limits.Minimum), Maximum: number(limits.Maximum),
		ExclusiveMinimum: number(limits.ExclusiveMinimum), ExclusiveMaximum: number(limits.ExclusiveMaximum),
		MinItems: limits.MinItems, MaxItems: limits.MaxItems, UniqueItems: limits.UniqueItems,
	}
	switch t.Kind {
	case describe.Text:
		schema.Type = "string"
	case describe.DateTime:
		schema.Type, schema.Format = "string", "date-time"
	case describe.Date:
		schema.Type, schema.Format = "string", "date"
	case describe.Link, describe.Batch, describe.File:
		schema.Type, schema.Format = "string", "uri"
	case describe.Enum:
		schema.Type = "string"
		for _, choice := range t.Choices {
			schema.Enum = append(schema.Enum, choice.Title)
		}
	case describe.List:
		schema.Type, schema.Items = "array", valueSchema(t.Elem)
	case describe.Map:
		schema.Type, schema.AdditionalProperties = "object", valueSchema(t.Elem)
	case describe.Object:
		schema = objectSchema(t.Properties)
	case describe.Any:
		return &jsonschema.Schema{Title: "Any JSON"}
	}
	return orNull(t, schema)
}

func objectSchema(properties []describe.Property) *jsonschema.Schema {
	object := newObject("")
	for _, property := range properties {
		value := valueSchema(property.Type)
		if value.Description = property.Doc; property.Optional {
			object.Properties.Set(property.Name, value)
		} else {
			require(object, property.Name, value)
		}
	}
	return object
}

func orNull(t *describe.Type, schema *jsonschema.Schema) *jsonschema.Schema {
	if t.Nullable {
		return anyOf(schema, &jsonschema.Schema{Type: "null"})
	}
	return schema
}

func number(limit *float64) json.Number {
	if limit == nil {
		return ""
	}
	return json.Number(strconv.FormatFloat(*limit, 'f', -1, 64))
}

func examples(t *describe.Type, example string) []any {
	if example == "" || t.Kind == describe.File {
		return nil
	}
	return []any{json.RawMessage(example)}
}
