package apidoc

import (
	"github.com/invopop/jsonschema"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// groupsSchema names what a batch is answered with in place of its entries, if it is grouped.
const groupsSchema = "grouped-batch"

func isGroupable(f *describe.Field) bool { return f.Filterable && f.Type.Kind != describe.Batch }

func isSummable(f *describe.Field) bool {
	return f.Filterable && (f.Type.Kind == describe.Integer || f.Type.Kind == describe.Number || f.Type.Limits.Format == describe.DecimalFormat)
}

func hasLeast(f *describe.Field) bool {
	return f.Filterable && (f.Type.Kind.Ordered() || f.Type.Kind == describe.Enum)
}

func groupParameters(version *describe.Version, entry string) (parameters []parameter) {
	add := func(name, doc string, suits func(*describe.Field) bool) {
		var choices []any
		for _, field := range fieldsOf(version, entry, suits) {
			choices = append(choices, field.Name)
		}
		if choices != nil {
			parameters = append(parameters, commaSeparated(name, doc+" The answer is then a "+groupsSchema+", and not a page.", choices))
		}
	}
	add("ws.group", "The fields to count the entries by.", isGroupable)
	add("ws.sum", "The fields to add up in each group.", isSummable)
	add("ws.avg", "The fields to average in each group.", isSummable)
	add("ws.min", "The fields whose least value to give for each group.", hasLeast)
	add("ws.max", "The fields whose greatest value to give for each group.", hasLeast)
	return parameters
}

func groups() *jsonschema.Schema {
	byField := func(doc string) *jsonschema.Schema {
		return &jsonschema.Schema{Type: "object", Description: doc, AdditionalProperties: &jsonschema.Schema{Title: "Any JSON"}}
	}
	group := newObject("The entries that agree in the fields of ws.group.")
	require(group, "by", byField("What they have in each of those."))
	require(group, "count", &jsonschema.Schema{Type: "integer"})
	for _, measure := range []string{"sum", "avg", "min", "max"} {
		group.Properties.Set(measure, byField("For each field of ws."+measure+"."))
	}
	object := newObject("The answer to ws.group, ws.sum, ws.avg, ws.min or ws.max.")
	require(object, "groups", &jsonschema.Schema{Type: "array", Items: group})
	return object
}
