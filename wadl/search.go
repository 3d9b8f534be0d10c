package wadl

import (
	"slices"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// searchOperation is ws.search as a named operation, since launchpadlib can send no other
// parameter. It follows from the entry type, so it is not read back as an operation.
const searchOperation = "ws_search"

// searchMethod returns that operation for a collection of an entry type, or nil if the type is not searchable.
func searchMethod(v *describe.Version, owner, entry string) *element {
	if !slices.ContainsFunc(v.Entries, func(e *describe.Entry) bool { return e.Name == entry && e.Searchable }) {
		return nil
	}
	return namedMethod(owner, &describe.Operation{
		Member: describe.Member{Name: searchOperation, Doc: "Keep the entries that have every word of a text, whatever its case and accents."},
		Kind:   describe.Read,
		Params: []*describe.Param{{Member: describe.Member{Name: "text"}, Type: &describe.Type{Kind: describe.Text}, Required: true}},
		Result: &describe.Type{Kind: describe.Batch, Of: entry},
	}).flag(own+"search", true)
}
