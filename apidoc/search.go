package apidoc

import (
	"slices"

	"github.com/invopop/jsonschema"

	"github.com/gantry-ws/gantry/lazr/describe"
)

func isSearchable(f *describe.Field) bool { return f.Searchable }

func takesSearch(version *describe.Version, entry string) bool {
	return slices.ContainsFunc(version.Entries, func(e *describe.Entry) bool { return e.Name == entry && e.Searchable })
}

func searchParameter() parameter {
	return parameter{
		Name: "ws.search", In: "query", Schema: &jsonschema.Schema{Type: "string", MaxLength: new(uint64(500))},
		Description: "Keeps the entries whose searchable text has all of up to 20 words, whatever their case and accents.",
	}
}
