package mcp

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"sync"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/protocol"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// transport takes HTTP requests to the SDK. It keeps nothing between them.
type transport struct {
	server *front.Server
	// handlers make a version's tools when it is first asked for.
	handlers map[*model.Version]func() (http.Handler, error)
}

func newTransport(server *front.Server) *transport {
	t := &transport{server, map[*model.Version]func() (http.Handler, error){}}
	for _, version := range server.Store.Versions {
		t.handlers[version] = sync.OnceValues(func() (http.Handler, error) { return newHandler(version) })
	}
	return t
}

func newHandler(version *model.Version) (http.Handler, error) {
	described := version.Description
	tools, err := toolsOf(described)
	if err != nil {
		return nil, err
	}
	server := sdk.NewServer(&sdk.Implementation{Name: described.Title, Version: described.Name}, &sdk.ServerOptions{
		Instructions: instructions(described),
		Capabilities: &sdk.ServerCapabilities{Tools: &sdk.ToolCapabilities{}}, // a token's never change, so no stream stays open
	})
	server.AddReceivingMiddleware(offerSuitable(tools))
	for _, t := range tools {
		server.AddTool(t.definition(), func(ctx context.Context, r *sdk.CallToolRequest) (*sdk.CallToolResult, error) {
			return ctx.Value(runnerKey{}).(runner)(t, r.Params.Arguments), nil
		})
	}
	return sdk.NewStreamableHTTPHandler(func(*http.Request) *sdk.Server { return server }, &sdk.StreamableHTTPOptions{
		Stateless: true, JSONResponse: true,
		MaxRequestBodyBytes: -1, // the service's limit has been applied
		// That guard would refuse a proxy on the same machine. It is for servers that trust whoever
		// reaches them, and a page that rebinds its name to this one still has no token.
		DisableLocalhostProtection: true,
	}), nil
}

// runner calls a tool within an HTTP request. The context that the SDK gives a tool lacks the request's time limit.
type runner func(t *tool, arguments []byte) *sdk.CallToolResult

type runnerKey struct{}

// ServeUnder implements [front.Sibling].
func (t *transport) ServeUnder(w http.ResponseWriter, r *http.Request, root front.Root) error {
	ctx, path := r.Context(), "/"+root.Version.Name
	switch own := front.BaseURL(ctx) + path + "/"; {
	case root.URL != own: // where a cookie counts
		return core.NotFound("MCP is served at %s.", own+segment)
	case !entries.CallerOf(ctx).SignedIn():
		return core.Errorf(http.StatusUnauthorized, "Sign in by OAuth 2, or send a token as Authorization: Bearer.")
	}
	message, err := t.readMessage(w, r)
	if err != nil {
		return err
	}
	handler, err := t.handlers[root.Version]()
	if err != nil {
		return err
	}
	api := &gateway{protocol.NewEndpoint(t.server, root.Version, path), root}
	run := runner(func(called *tool, arguments []byte) *sdk.CallToolResult { return called.call(ctx, api, arguments) })
	// The SDK sends nothing once its context has ended, and a call that runs out of time is to say so.
	r = r.WithContext(context.WithValue(context.WithoutCancel(ctx), runnerKey{}, run))
	r.Body = io.NopCloser(bytes.NewReader(message))
	handler.ServeHTTP(w, r)
	return nil
}

// readMessage refuses a batch, which would make many calls for the price of one request.
func (t *transport) readMessage(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	limit := t.server.Limits.Body
	if r.ContentLength > limit {
		return nil, wire.TooLarge(limit)
	}
	message, err := wire.ReadAll(r.Context(), http.MaxBytesReader(w, r.Body, limit))
	if err == nil && bytes.HasPrefix(bytes.TrimSpace(message), []byte("[")) {
		err = core.Errorf(http.StatusBadRequest, "Send one JSON-RPC message in each request, not a batch.")
	}
	return message, err
}

// Refuse leaves out OAuth 1's challenge, since MCP clients may read only the first.
func (*transport) Refuse(w http.ResponseWriter, r *http.Request, err error) {
	front.WriteError(lastChallenge{w}, r, err)
}

type lastChallenge struct{ http.ResponseWriter }

func (w lastChallenge) WriteHeader(status int) {
	if challenges := w.Header().Values("WWW-Authenticate"); len(challenges) > 1 {
		w.Header().Set("WWW-Authenticate", challenges[len(challenges)-1])
	}
	w.ResponseWriter.WriteHeader(status)
}
