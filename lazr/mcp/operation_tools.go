package mcp

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// operationTools names each for its collection or type, and then for its operation.
func operationTools(v *describe.Version) (tools []*tool, err error) {
	for _, collection := range v.Collections {
		for _, op := range collection.Operations {
			t, err := operationTool(v, op, collection.Name)
			if err != nil {
				return nil, err
			}
			t.begin = func() *request { return beginCall(op, collection.Name) }
			tools = append(tools, t)
		}
	}
	for _, entry := range v.Entries {
		for _, op := range entry.Operations {
			if op.Kind == describe.Destructor || isInherited(v, entry, op) {
				continue
			}
			t, err := operationTool(v, op, entry.Name)
			if err != nil {
				return nil, err
			}
			t.begin, t.anyScope = func() *request { return beginCall(op, "") }, entry.Name == v.Job
			t.arguments = slices.Insert(t.arguments, 0, besideParams(op, receiverArgument(entry, op)))
			tools = append(tools, t)
		}
	}
	return tools, nil
}

func isInherited(v *describe.Version, entry *describe.Entry, op *describe.Operation) bool {
	return entry.Base != "" && slices.ContainsFunc(v.Entry(entry.Base).Operations, func(own *describe.Operation) bool { return own.Name == op.Name })
}

func beginCall(op *describe.Operation, on string) *request {
	r := &request{method: http.MethodGet, path: operationPath(on, op)}
	if op.Kind != describe.Read {
		r.method, r.body = http.MethodPost, map[string]json.RawMessage{}
	}
	return r
}

func operationPath(on string, op *describe.Operation) string { return on + "/+op/" + op.Name }

// receiverArgument takes only an entry of the tool's type, since another's operation of that name may do something else.
func receiverArgument(entry *describe.Entry, op *describe.Operation) argument {
	return linkArgument("The self_link of the "+entry.Name+", or its path: "+entry.Path, func(r *request, link string) error {
		if err := r.aim(link); err != nil {
			return err
		}
		if route, _ := r.route(); !route.IsEntry() || route.Entry.Name != cmp.Or(entry.Base, entry.Name) || len(r.query) > 0 {
			return reason("Must be the link of an entry of the type " + entry.Name + ", whose path is like " + entry.Path + ".")
		}
		r.path = operationPath(strings.TrimSuffix(r.path, "/"), op)
		return nil
	})
}

// besideParams renames an argument of ours that has the name of one of the operation's.
func besideParams(op *describe.Operation, a argument) argument {
	for slices.ContainsFunc(op.Params, func(p *describe.Param) bool { return p.Name == a.name }) {
		a.name = "ws_" + a.name
	}
	return a
}

func operationTool(v *describe.Version, op *describe.Operation, of string) (*tool, error) {
	t := &tool{name: of + "_" + op.Name, doc: operationDoc(v, op), hints: reads(), scopes: op.Scopes}
	if op.Kind != describe.Read { // nothing says that a write only adds
		t.hints = writes(op.Kind != describe.Factory, false)
	}
	t.hints.OpenWorldHint = new(op.NoTransaction)
	for _, p := range op.Params {
		a, err := paramArgument(p)
		if err != nil {
			return nil, err
		}
		t.arguments = append(t.arguments, a)
	}
	if op.Kind == describe.Read && op.Result != nil && op.Result.Kind == describe.Batch {
		for _, a := range []argument{filterParameter("As for list."), namesParameter("order", "As for list."), sizeParameter(), fieldsParameter()} {
			t.arguments = append(t.arguments, besideParams(op, a))
		}
	}
	return t, nil
}

func paramArgument(p *describe.Param) (a argument, err error) {
	a = argument{name: p.Name, required: p.Required, apply: func(r *request, value json.RawMessage) error {
		if r.body != nil {
			r.body[p.Name] = value
		} else {
			r.set(p.Name, string(value)) // a query takes JSON too
		}
		return nil
	}}
	if p.Type.Kind == describe.File {
		a.apply = takeFile(p.Name)
	}
	a.schema, err = paramSchema(p)
	return a, err
}
