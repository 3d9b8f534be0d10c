package apidoc

import "github.com/invopop/jsonschema"

// rightsSchema names the answer to ws.show=rights.
const rightsSchema = "caller-rights"

// shown is a value of ws.show, with what is then sent in place of the usual answer.
type shown struct{ value, answer string }

var (
	showsTotal  = shown{"total_size", "the number of entries"}
	showsRights = shown{"rights", "a " + rightsSchema + ", which says what you may do here"}
)

func showParameter(choices ...shown) parameter {
	p := parameter{Name: "ws.show", In: "query", Description: "Asks for another answer.", Schema: &jsonschema.Schema{Type: "string"}}
	for _, choice := range choices {
		p.Description += " With " + choice.value + " it is " + choice.answer + "."
		p.Schema.Enum = append(p.Schema.Enum, choice.value)
	}
	return p
}

func rights() *jsonschema.Schema {
	names := func(doc string) *jsonschema.Schema {
		return &jsonschema.Schema{Type: "array", Description: doc, Items: &jsonschema.Schema{Type: "string"}}
	}
	object := newObject("The answer to ws.show=rights: what the rules let your credential do. A method may still refuse a call.")
	object.Properties.Set("self_link", address("Of an entry, its URL."))
	require(object, "resource_type_link", address("The type of the resource."))
	object.Properties.Set("collections", names("Of the root, the collections in which you could see anything."))
	object.Properties.Set("fields", names("Of an entry, the fields that you may write."))
	object.Properties.Set("operations", names("The operations that you may call."))
	object.Properties.Set("delete", &jsonschema.Schema{Type: "boolean", Description: "Of an entry, whether you may delete it."})
	object.Properties.Set("withheld", &jsonschema.Schema{Type: "object", Description: "By operation, the arguments that you may not give.", AdditionalProperties: names("")})
	return object
}
