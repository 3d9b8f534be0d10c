package protocol

import (
	"cmp"
	"context"
	"net/http"
	"reflect"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// address is what a request is about. Reading it needs no database.
type address struct {
	*Endpoint
	base        string // the service's URL, with no final slash
	root        string // the version's URL, with its final slash
	relative    string // the escaped path from the root
	route       model.Route
	query       wire.Params
	method      string // after tunnelling; GET for HEAD
	contentType string
	served      *core.Served
}

func (e *Endpoint) readAddress(r Request) (at *address, err error) {
	at = &address{Endpoint: e, served: cmp.Or(r.served, new(core.Served)), base: r.BaseURL, relative: r.Path, method: r.Method, contentType: r.Header.Get("Content-Type")}
	at.root = at.base + e.path + "/"
	var routed bool
	if at.route, routed = e.version.Route(r.Path); !routed {
		return nil, entries.ErrNoResource()
	}
	if at.query, err = wire.ParseParams(r.Query); err != nil {
		return nil, err
	}
	method, contentType := r.Header.Get("X-HTTP-Method-Override"), r.Header.Get("X-Content-Type-Override")
	switch {
	case method == "" && contentType == "", at.route.Is(describe.File):
	case at.method == http.MethodPost:
		at.method, at.contentType = cmp.Or(strings.ToUpper(method), at.method), cmp.Or(contentType, at.contentType)
	case contentType != "" && (at.method == http.MethodPut || at.method == http.MethodPatch):
		return nil, core.Errorf(http.StatusBadRequest, "X-Content-Type-Override can only be used with a POST request.")
	}
	if at.method == http.MethodHead {
		at.method = http.MethodGet
	}
	at.served.Resource, at.served.Operation = at.route.Resource(), front.OperationFor(at.method)
	return at, at.readSearchOperation()
}

// callsOperation reports whether the request is for a named operation or a destructor.
func (at *address) callsOperation() bool {
	switch {
	case at.route.Start == nil:
		return false
	case at.method == http.MethodGet:
		return at.route.Operation != "" || at.query.Named("ws_op") != nil
	}
	return at.method == http.MethodPost || at.method == http.MethodDelete && at.route.Field == nil
}

// appendLink appends an entry's URL, which needs no escaping in JSON.
func (at *address) appendLink(buf []byte, m *model.EntryType, entry reflect.Value) []byte {
	return m.AppendPath(append(buf, at.root...), entry)
}

func (at *address) urlOf(t entries.Target) string {
	return string(at.appendLink(nil, t.View.Type, t.Entry))
}

// targetOf pairs a row with its type in the request's version.
func (at *address) targetOf(ctx context.Context, m *model.EntryType, row query.Row) entries.Target {
	return entries.Target{Row: row, View: at.version.Entries[m.Number].Of(ctx, row.Entry)}
}
