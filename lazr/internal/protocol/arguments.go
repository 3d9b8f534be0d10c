package protocol

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"slices"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// arguments are what a client sent.
type arguments struct {
	operation string // its name; "" for a destructor or a plain POST
	form      wire.Params
	object    map[string]any // a JSON body; for a write to one field, that field's key and value
	merges    bool           // whether the object is a merge patch
	steps     []*step
	content   io.Reader // of a hosted file, to be read once the caller is authorized
}

// readArguments reads the whole body before any transaction, which no client may hold open.
// The form must be closed.
func (at *address) readArguments(ctx context.Context, r Request) (sent arguments, err error) {
	switch {
	case at.method == http.MethodGet && at.callsOperation():
		sent.form = at.query
		sent.operation, err = at.operationName(at.query)
	case at.method == http.MethodGet, at.method == http.MethodDelete:
	default:
		if err = at.checkContent(r); err == nil {
			sent, err = at.readBody(ctx, r)
		}
		err = at.withAdvice(r, err)
	}
	return sent, err
}

func (at *address) readBody(ctx context.Context, r Request) (sent arguments, err error) {
	body, contentType, bounds := cmp.Or[io.Reader](r.Body, http.NoBody), at.contentType, codec.BoundsOf(at.server.Limits)
	if at.method == http.MethodPatch && wire.MediaType(contentType) == wire.MergePatch {
		sent.merges, contentType = true, wire.JSON
	}
	switch {
	case at.method == http.MethodPost:
		return at.readPost(ctx, r, body)
	case at.route.Is(describe.File):
		sent.content = body
	case at.route.Field != nil:
		var value any
		value, err = wire.ReadJSON(ctx, body, contentType, bounds)
		sent.object = map[string]any{at.route.Field.Key: value}
	default:
		sent.object, err = wire.ReadObject(ctx, body, contentType, bounds)
	}
	return sent, err
}

func (at *address) readPost(ctx context.Context, r Request, body io.Reader) (sent arguments, err error) {
	if limits := at.server.Limits; r.resumed != nil {
		sent = r.resumed.sent
	} else if wire.MediaType(at.contentType) != wire.JSON {
		sent.form, err = wire.ReadForm(ctx, body, at.contentType, limits.Body)
	} else if r.Body != nil {
		sent.object, err = wire.ReadObject(ctx, body, at.contentType, codec.BoundsOf(limits))
	}
	switch {
	case err != nil:
	case at.route.Atomic && r.Header["If-Match"] != nil:
		err = errNoTag()
	case at.route.Atomic:
		sent.steps, err = at.parseSteps(ctx, sent)
	default:
		sent.operation, err = at.operationName(sent.complete(slices.Concat(at.query, r.files)))
	}
	if err != nil {
		sent.form.Close()
	}
	return sent, err
}

// operationName reads the name from the path, or else from ws.op.
func (at *address) operationName(params wire.Params) (string, error) {
	given := params.Named("ws_op")
	switch {
	case at.route.Operation != "":
		return at.route.Operation, nil
	case len(given) > 1:
		return "", core.Errorf(http.StatusBadRequest, "Expected a single operation: ws.op is given %d times.", len(given))
	case len(given) == 0 && at.method == http.MethodPost && at.route.Posted() != nil:
		return "", nil
	case len(given) == 0 || given[0].Text == "":
		return "", core.Errorf(http.StatusBadRequest, "No operation name given.")
	}
	return given[0].Text, nil
}

// complete lets a POST's query supply what its body lacks, and returns the form. What
// the body has wins, however either spells it.
func (a *arguments) complete(query wire.Params) wire.Params {
	for _, key := range []string{"ws.op", "ws_op"} {
		if name, ok := a.object[key].(string); ok && a.form == nil {
			a.form = a.form.With("ws_op", name)
		}
	}
	inBody := map[string]bool{}
	for _, param := range a.form {
		name, _ := param.Split()
		inBody[name] = true
	}
	a.form = slices.Concat(a.form, slices.DeleteFunc(slices.Clone(query), func(param wire.Param) bool {
		name, _ := param.Split()
		return inBody[name]
	}))
	return a.form
}
