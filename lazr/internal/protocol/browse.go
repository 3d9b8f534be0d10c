package protocol

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/gantry-ws/gantry/apidoc/browse"
	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// servePage reports whether a browser has asked for a page of the data browser, and has then answered it.
// A page counts as one request, however many it makes of the API.
func (h *handler) servePage(w http.ResponseWriter, r *http.Request) bool {
	if !h.cookies || r.Method != http.MethodGet && r.Method != http.MethodHead {
		return false
	}
	at, err := h.readAddress(Request{Method: r.Method, Path: h.relativePath(r), Query: r.URL.RawQuery})
	accept, resource := strings.Join(r.Header["Accept"], ","), "none"
	if err == nil {
		accept, resource = cmp.Or(at.query.Get("ws_accept"), accept), at.route.Resource()
	}
	if err == nil && !at.namesResource() || wire.Negotiate(accept, wire.JSON, wire.WADL, wire.MisspeltWADL, wire.XHTML, wire.HTML) != wire.HTML {
		return false
	}
	h.server.HandlerFor(resource, front.Mount{
		Authenticate: func(r *http.Request) (core.Caller, error) { return h.authenticate(r, true) },
		Serve: func(w http.ResponseWriter, r *http.Request) error {
			return browse.Serve(w, r, browse.Visit{
				Version: h.version.Description, BaseURL: front.BaseURL(r.Context()),
				User: entries.CallerOf(r.Context()).Name, API: http.HandlerFunc(h.serveToPage),
			})
		},
	})(w, r)
	return true
}

func (h *handler) relativePath(r *http.Request) string {
	return strings.TrimPrefix(strings.TrimPrefix(r.URL.EscapedPath(), h.path), "/")
}

// serveToPage answers what a page reads, for the caller who asked for the page.
func (h *handler) serveToPage(w http.ResponseWriter, r *http.Request) {
	ctx := r.Context()
	answer, err := h.Answer(ctx, Request{
		BaseURL: front.BaseURL(ctx), Method: r.Method, Path: h.relativePath(r), Query: r.URL.RawQuery, Header: r.Header,
		Identify: func(int64) (core.Caller, error) { return entries.CallerOf(ctx), nil },
	})
	switch {
	case err != nil:
	case !fitsPage(answer.Body):
		err = core.Errorf(http.StatusRequestEntityTooLarge, "This is too large to show as a page. Ask for fewer entries, or read it as JSON.")
	default:
		err = awaitPage(ctx, answer.Body)
	}
	if err != nil {
		front.WriteError(w, r, err)
		return
	}
	answer.send(w, r)
}
