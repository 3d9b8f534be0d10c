package apidoc_test

import (
	"encoding/json"
	"fmt"
	"log"
	"maps"
	"slices"

	"github.com/gantry-ws/gantry/apidoc"
	"github.com/gantry-ws/gantry/lazr/describe"
)

func ExampleOpenAPI() {
	// A service gets its description from lazr.API.Describe.
	version := &describe.Version{
		Name:    "1.0",
		Entries: []*describe.Entry{{Member: describe.Member{Name: "task"}, Path: "/tasks/{id}", Operations: []*describe.Operation{{Member: describe.Member{Name: "finish"}, Kind: describe.Write}}}},
	}
	document, err := apidoc.OpenAPI(version, "https://api.example.com")
	var parsed struct{ Paths map[string]json.RawMessage }
	if err != nil || json.Unmarshal(document, &parsed) != nil {
		log.Fatal(err)
	}
	fmt.Println(slices.Sorted(maps.Keys(parsed.Paths)))
	// Output: [/+atomic /tasks/{id} /tasks/{id}/+op/finish]
}
