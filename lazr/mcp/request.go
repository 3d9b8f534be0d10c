package mcp

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/protocol"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// defaultSize is how many entries a page has, unless the agent asks for another number.
const defaultSize = 10

// gateway is the version that tools send their requests to.
type gateway struct {
	endpoint *protocol.Endpoint
	front.Root
}

// request is what a call asks of the protocol.
type request struct {
	api    *gateway
	method string
	path   string // escaped, from the root
	query  wire.Params
	etag   string                     // for If-Match
	body   map[string]json.RawMessage // nil if there is none
	files  []upload
}

// aim takes a URL under the root, or a path from it, with any query.
func (r *request) aim(link string) error {
	link, _, _ = strings.Cut(link, "#")
	path := strings.TrimPrefix(strings.TrimPrefix(link, r.api.URL), "/")
	if strings.HasPrefix(path, "http://") || strings.HasPrefix(path, "https://") {
		return reason("Must be a URL under " + r.api.URL + ", or a path from there.")
	}
	parsed, err := url.ParseRequestURI("/" + path)
	if err != nil {
		return reason("This is not a valid URL. Copy it as it was given, with its percent-encoding.")
	}
	if err := codec.CheckStorable(parsed.Path); err != nil {
		return err
	}
	query, err := wire.ParseParams(parsed.RawQuery)
	r.path, r.query = parsed.EscapedPath()[1:], query.Without("ws_accept") // the answer is JSON
	return err
}

// route reports whether the path leads anywhere. One that does not is left for the protocol to refuse.
func (r *request) route() (model.Route, bool) { return r.api.Version.Route(r.path) }

// set replaces any parameter of that name that the link had.
func (r *request) set(name, text string) { r.query = r.query.Without(name).With(name, text) }

// readsList reports whether the answer is a page of entries.
func (r *request) readsList() bool {
	route, _ := r.route()
	if r.method != http.MethodGet || route.Start == nil {
		return false
	}
	if name := r.query.Get("ws_op"); route.Operation == "" {
		route.Operation = name
	}
	if operations := route.Operations(); route.Operation != "" && route.Field == nil && len(operations) > 0 {
		return slices.ContainsFunc(operations, func(op *model.OperationView) bool { return op.Result != nil && op.Result.Kind == describe.Batch })
	}
	return route.Entry == nil || route.Is(describe.Batch)
}

// send asks as the context's caller, who has been authenticated and counted.
func (r *request) send(ctx context.Context) (protocol.Reply, error) {
	if r.readsList() && r.query.Get("ws_size") == "" {
		r.set("ws_size", strconv.Itoa(defaultSize))
	}
	asked := protocol.Request{
		BaseURL: front.BaseURL(ctx), Method: r.method, Path: r.path, Query: strings.TrimPrefix(string(r.query.Append(nil)), "?"),
		Header:   http.Header{"Prefer": {"handling=strict"}}, // a mistyped name is not passed over
		Identify: func(int64) (core.Caller, error) { return entries.CallerOf(ctx), nil },
	}
	if r.etag != "" {
		asked.Header.Set("If-Match", r.etag)
	}
	if r.body != nil {
		contentType, body, err := r.content()
		if err != nil {
			return protocol.Reply{}, err
		}
		asked.Header.Set("Content-Type", contentType)
		asked.Body = bytes.NewReader(body)
	}
	return r.api.endpoint.Answer(ctx, asked)
}

func (r *request) content() (contentType string, body []byte, err error) {
	if len(r.files) > 0 {
		return asMultipart(r.body, r.files)
	}
	body, err = json.Marshal(r.body)
	return wire.JSON, body, err
}
