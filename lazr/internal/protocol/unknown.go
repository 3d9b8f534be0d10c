package protocol

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// The protocol's own parameters, by where they apply. Filters go with the list's.
var (
	generalParameters = []string{"ws_accept", "ws_op", "ws_fields", "ws_expand"}
	listParameters    = []string{"ws_order", "ws_search"}
	pageParameters    = append([]string{"ws_start", "ws_size", "ws_show", "ws_total", "memo"}, groupParameters...)
)

// maxUnknown bounds the search for nearest names.
const maxUnknown = 10

// checkNames refuses the arguments and parameters that would be passed over, if the version
// or the client is strict. The operation may be nil.
func (t *task) checkNames(op *model.OperationView) error {
	if op == nil && len(t.query) == 0 && !t.route.Atomic || !t.makesFromFields(op) && !t.version.StrictArguments && !wire.Prefers(t.header["Prefer"], "handling", "strict") {
		return nil
	}
	known := t.vocabulary(op)
	var found entries.Faults
	refuse := func(name string) {
		shown := codec.Excerpt(asDocumented(name))
		if len(found) < maxUnknown && !slices.ContainsFunc(found, func(f core.Fault) bool { return f.Name == shown }) {
			found.Add(shown, known.explain(name))
		}
	}
	inQuery := map[string]bool{}
	for _, param := range t.query {
		if inQuery[param.Name] = true; !known.hasParameter(param.Name) && !known.hasArgument(param) {
			refuse(param.Name)
		}
	}
	if t.method != http.MethodPost {
		return found.Err()
	}
	for _, param := range t.sent.form {
		if !inQuery[param.Name] && param.Name != "ws_op" && !isIncidental(param.Name) && !known.hasArgument(param) {
			refuse(param.Name)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(t.sent.object)) {
		if known.arguments[key] == nil && key != "ws.op" && key != "ws_op" {
			refuse(key)
		}
	}
	return found.Err()
}

// vocabulary is the names that mean something in one request.
type vocabulary struct {
	arguments  map[string]*describe.Type
	parameters []string         // the protocol's, which only a query can have
	listed     *model.EntryView // the type of the answer's entries, if it is a list
}

func (t *task) vocabulary(op *model.OperationView) vocabulary {
	v := vocabulary{arguments: map[string]*describe.Type{}, parameters: generalParameters}
	var listed *model.EntryType
	switch {
	case op != nil:
		for _, p := range op.Params {
			v.arguments[p.Name] = t.version.DescribeType(p.ValueType, false)
		}
		if op.Result != nil && op.Result.Kind == describe.Batch {
			listed = op.Result.Target
		}
	case t.route.Atomic:
		v.arguments["steps"] = &describe.Type{Kind: describe.Any}
		for _, s := range t.sent.steps {
			for _, part := range s.Files {
				v.arguments[part] = &describe.Type{Kind: describe.File}
			}
		}
	case t.route.Is(describe.Batch):
		listed = t.route.Field.Target
	case t.route.Start != nil && t.route.Entry == nil:
		listed = t.route.Start.Collection.Of
	}
	if listed != nil {
		v.listed, v.parameters = t.version.Entries[listed.Number], slices.Concat(v.parameters, listParameters)
		if t.method == http.MethodGet {
			v.parameters = append(v.parameters, pageParameters...)
		}
	}
	return v
}

func (v vocabulary) hasArgument(param wire.Param) bool {
	name, _ := param.Split()
	return v.arguments[param.Name] != nil || v.arguments[name] != nil && isFor(param, name, v.arguments[name])
}

func (v vocabulary) hasParameter(name string) bool {
	return slices.Contains(v.parameters, name) || v.listed != nil && strings.HasPrefix(name, "ws_filter") || isIncidental(name)
}

// isIncidental reports whether a parameter is OAuth's, or the one that jQuery adds to defeat caches.
func isIncidental(name string) bool { return strings.HasPrefix(name, "oauth_") || name == "_" }

// explain says what may have been meant. It compares names without "ws." and "ws.filter.",
// so that "size" leads to ws.size and a field's name to its filter.
func (v vocabulary) explain(name string) string {
	name = strings.Replace(name, "ws.", "ws_", 1)
	switch {
	case v.hasParameter(name):
		return "This parameter belongs in the URL's query, not in the body."
	case slices.Contains(slices.Concat(listParameters, pageParameters), name) || strings.HasPrefix(name, "ws_filter"):
		return "This parameter is only for reading a list of entries."
	}
	meant := map[string]string{}
	if v.listed != nil {
		for _, variant := range v.listed.Variants() {
			for _, f := range variant.Fields {
				if f.Filterable {
					meant[f.Name], meant[f.Key], meant["filter."+f.Name] = "ws.filter."+f.Name, "ws.filter."+f.Name, "ws.filter."+f.Name
				}
			}
		}
	}
	for _, parameter := range v.parameters {
		meant[strings.TrimPrefix(parameter, "ws_")] = asDocumented(parameter)
	}
	for argument := range v.arguments {
		meant[argument] = argument
	}
	// The arguments come first, and so win a tie.
	candidates := slices.Concat(slices.Sorted(maps.Keys(v.arguments)), slices.Sorted(maps.Keys(meant)))
	return `No such parameter. Did you mean "` + meant[nearest(strings.TrimPrefix(name, "ws_"), candidates)] + `"?`
}

func asDocumented(name string) string {
	if rest, ok := strings.CutPrefix(name, "ws_"); ok {
		return "ws." + rest
	}
	return name
}
