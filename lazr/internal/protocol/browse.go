package protocol

import (
	"net/http"
	"strings"

	"github.com/gantry-ws/gantry/apidoc/browse"
	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
)

// asksForPage reports whether a browser wants a page of the data browser. The address is nil if it cannot be read.
func asksForPage(r *http.Request, at *address) bool {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		return false
	}
	if at == nil {
		return prefersHTML(nil, r.Header)
	}
	return at.namesResource() && prefersHTML(at.query, r.Header)
}

// servePage counts as one request, however many the page makes of the API.
func (h *handler) servePage(w http.ResponseWriter, r *http.Request) {
	h.server.HandlerFor(front.RequestOf(r.Context()).Served.Resource, front.Mount{
		Authenticate: func(r *http.Request) (core.Caller, error) { return h.authenticate(r, true) },
		Serve: func(w http.ResponseWriter, r *http.Request) error {
			return browse.Serve(w, r, browse.Visit{
				Version: h.version.Description, BaseURL: front.BaseURL(r.Context()),
				User: entries.CallerOf(r.Context()).Name, API: http.HandlerFunc(h.serveToPage),
			})
		},
	})(w, r)
}

// serveToPage answers what a page reads, for the caller who asked for the page.
func (h *handler) serveToPage(w http.ResponseWriter, r *http.Request) {
	ctx := r.Context()
	answer, err := h.Answer(ctx, Request{
		BaseURL: front.BaseURL(ctx), Method: r.Method, Path: strings.TrimPrefix(r.URL.EscapedPath(), h.path+"/"), Query: r.URL.RawQuery, Header: r.Header,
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
