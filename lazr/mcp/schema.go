package mcp

import (
	"encoding/json"

	"github.com/invopop/jsonschema"

	"github.com/gantry-ws/gantry/apidoc"
	"github.com/gantry-ws/gantry/lazr/describe"
)

// patchSchemas returns what the docs say that a PATCH takes, for each type that has a writable field.
func patchSchemas(v *describe.Version) (patches []*jsonschema.Schema, _ error) {
	document, err := apidoc.JSONSchema(v)
	var all jsonschema.Schema
	if err == nil {
		err = json.Unmarshal(document, &all)
	}
	for _, entry := range v.Entries {
		if patch := all.Definitions[entry.Name+"-patch"]; patch != nil {
			patch.Description = sentences(patch.Description, labelled("Who may", entry.EditableBy))
			patches = append(patches, patch)
		}
	}
	return patches, err
}

// paramSchema describes a parameter as the docs would a writable field of its type, which is sent alike.
func paramSchema(p *describe.Param) (schema *jsonschema.Schema, _ error) {
	if p.Type.Kind == describe.File {
		schema = fileSchema()
	} else {
		field := &describe.Field{Member: p.Member, Type: p.Type, Writable: true}
		patches, err := patchSchemas(&describe.Version{Entries: []*describe.Entry{{Fields: []*describe.Field{field}}}})
		if err != nil {
			return nil, err
		}
		schema = patches[0].Properties.Value(field.Key())
		if p.Default != "" {
			schema.Default = json.RawMessage(p.Default)
		}
		if p.Example != "" {
			schema.Examples = []any{json.RawMessage(p.Example)}
		}
	}
	schema.Description = sentences(p.Doc, linkDoc(p.Type))
	return schema, nil
}
