package mcp

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/invopop/jsonschema"

	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// parameter is the argument for one of the protocol's parameters, such as ws.size, under its bare name.
func parameter[T any](name string, schema *jsonschema.Schema, expected string, spell func(T) (string, error)) argument {
	return argument{name: name, parameter: "ws." + name, schema: schema, apply: decoded(expected, func(r *request, value T) error {
		text, err := spell(value)
		if text != "" {
			r.set("ws_"+name, text)
		}
		return err
	})}
}

func namesParameter(name, doc string) argument {
	schema := &jsonschema.Schema{Type: "array", Items: &jsonschema.Schema{Type: "string"}, Description: doc}
	return parameter(name, schema, "a list of fields' names", func(names []string) (string, error) { return strings.Join(names, ","), nil })
}

func numberParameter(name, doc string, least int) argument {
	schema := &jsonschema.Schema{Type: "integer", Minimum: json.Number(strconv.Itoa(least)), Description: doc}
	return parameter(name, schema, "a whole number", func(n int) (string, error) {
		if n < least {
			return "", reason("Must be at least " + strconv.Itoa(least) + ".")
		}
		return strconv.Itoa(n), nil
	})
}

func sizeParameter() argument {
	return numberParameter("size", "The most entries in a page; "+strconv.Itoa(defaultSize)+" if it is left out.", 1)
}

func fieldsParameter() argument {
	return namesParameter("fields", "The only fields to send, which keeps the answer small. A dotted name, as owner.name, reaches into a linked entry.")
}

func expandParameter() argument {
	return namesParameter("expand", "Links whose entries are to be embedded, by their names without _link.")
}

func searchParameter(doc string) argument {
	return parameter("search", &jsonschema.Schema{Type: "string", Description: doc}, "text", func(words string) (string, error) {
		quoted, err := json.Marshal(words) // or the word null would be no search
		return string(quoted), err
	})
}

// filterParameter sends each value as its JSON, which the protocol reads as the field's type.
func filterParameter(doc string) argument {
	apply := func(r *request, filters map[string]json.RawMessage) error {
		for _, name := range slices.Sorted(maps.Keys(filters)) {
			value := filters[name]
			if bytes.HasPrefix(value, []byte("[")) && !slices.Contains(strings.Split(name, ".")[1:], "in") {
				name += ".in"
			}
			r.query = append(r.query, wire.Param{Name: "ws_filter." + name, Text: string(value)})
		}
		return nil
	}
	return argument{
		name: "filter", parameter: "ws.filter", schema: &jsonschema.Schema{Type: "object", Description: doc},
		apply: decoded(`an object, as {"FIELD": VALUE}`, apply),
	}
}
