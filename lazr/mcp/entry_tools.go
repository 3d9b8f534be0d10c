package mcp

import (
	"encoding/json"
	"net/http"

	"github.com/invopop/jsonschema"

	"github.com/gantry-ws/gantry/lazr/describe"
)

func beginning(method string) func() *request {
	return func() *request { return &request{method: method} }
}

// linkArgument comes first among a tool's, since others add to its query.
func linkArgument(doc string, aim func(*request, string) error) argument {
	return argument{name: "link", required: true, schema: &jsonschema.Schema{Type: "string", Description: doc}, apply: decoded("a URL or a path", aim)}
}

func etagArgument() argument {
	return argument{
		name:   "http_etag",
		schema: &jsonschema.Schema{Type: "string", Description: "The entry's http_etag as you read it. The call is then refused if someone has changed the entry since."},
		apply:  decoded("text", func(r *request, etag string) error { r.etag = etag; return nil }),
	}
}

func getTool(v *describe.Version) *tool {
	return &tool{
		name: "get", hints: reads(), anyScope: true, begin: beginning(http.MethodGet),
		doc: "Read an entry, or a small hosted file. The link / gives the top-level collections.",
		arguments: []argument{
			linkArgument("A self_link or any other _link from an answer, or a path from the root.\n"+entryPaths(v), (*request).aim),
			fieldsParameter(), expandParameter(),
		},
	}
}

func listTool(v *describe.Version) *tool {
	aim := func(r *request, link string) error {
		err := r.aim(link)
		if _, routed := r.route(); err == nil && routed && !r.readsList() {
			return reason("This is not a collection. Read it with get, which gives the _collection_link of each that it has.")
		}
		return err
	}
	return &tool{
		name: "list", hints: reads(), anyScope: true, begin: beginning(http.MethodGet),
		doc: "Read a page of a collection, with any search, filters and order, or count its entries by group. " +
			"For the next page, call it again with only next_collection_link as the link.",
		arguments: []argument{
			linkArgument("Any _collection_link from an answer, or a path from the root.\n"+collectionPaths(v), aim),
			searchParameter("Words to find. The types that can be searched: " + listed(searchableTypes(v), "none") + "."),
			filterParameter(`Values that fields must have, as {"FIELD": VALUE}. A list means any of its values, and a link is a URL or a path with a leading slash. ` +
				"A name can end in .gt, .gte, .lt, .lte or .not, and lead through links, as owner.name. The fields, by type:" + fieldsByType(v, isFilterable)),
			namesParameter("order", "Fields to sort by, with a minus before one for descending. The fields, by type:"+fieldsByType(v, isSortable)),
			sizeParameter(), numberParameter("start", "The position of the first entry, from 0.", 0), fieldsParameter(), expandParameter(),
			namesParameter("group", "Fields, as for filter, by whose values to count the entries. The answer then has groups in place of entries."),
			namesParameter("sum", "Fields to add up in each group."), namesParameter("avg", "Fields to average in each group."),
			namesParameter("min", "Fields whose least value is wanted for each group."), namesParameter("max", "Fields whose greatest value is wanted for each group."),
		},
	}
}

func editTool(v *describe.Version) (*tool, error) {
	patches, err := patchSchemas(v)
	fields := argument{
		name: "fields", required: true,
		schema: &jsonschema.Schema{Type: "object", AnyOf: patches, Description: "The new values, by field. A link is a URL, or a path with a leading slash."},
		apply: decoded(`an object, as {"FIELD": VALUE}`, func(r *request, fields map[string]json.RawMessage) error {
			r.body = fields
			return nil
		}),
	}
	return &tool{
		name: "edit", hints: writes(true, true), begin: beginning(http.MethodPatch),
		doc:       "Change some fields of an entry, all or none, and get it back. Each value replaces the field's, even if that is a list.",
		arguments: []argument{linkArgument("The entry's self_link, or its path from the root.", (*request).aim), fields, etagArgument()},
	}, err
}

func deleteTool(v *describe.Version) *tool {
	return &tool{
		name: "delete", hints: writes(true, true), scopes: destructorScopes(v), begin: beginning(http.MethodDelete),
		doc: "Delete an entry, or clear a hosted file.",
		arguments: []argument{
			linkArgument("The entry's self_link, or its path from the root. "+deletableTypes(v), (*request).aim), etagArgument(),
		},
	}
}

func destructorScopes(v *describe.Version) (scopes []string) {
	for _, entry := range v.Entries {
		for _, op := range entry.Operations {
			if op.Kind == describe.Destructor {
				scopes = append(scopes, op.Scopes...)
			}
		}
	}
	return scopes
}
