package protocol

import (
	"net/http"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/front"
)

// refuser is a sibling that writes its own errors, even those of a request that never reaches it.
type refuser interface {
	Refuse(http.ResponseWriter, *http.Request, error)
}

// serveBeside reports whether the request was for what an optional part serves, and has then answered it.
func (h *handler) serveBeside(w http.ResponseWriter, r *http.Request) bool {
	name := strings.TrimPrefix(strings.TrimPrefix(r.URL.Path, h.path), "/")
	sibling := h.server.Beside[name]
	if sibling == nil {
		return false
	}
	root := front.Root{
		Version: h.version, URL: front.BaseURL(r.Context()) + h.path + "/",
		Authenticate: func(r *http.Request) (core.Caller, error) { return h.authenticate(r, h.cookies) },
	}
	mount := front.Mount{
		Authenticate: root.Authenticate,
		Serve:        func(w http.ResponseWriter, r *http.Request) error { return sibling.ServeUnder(w, r, root) },
	}
	if own, ok := sibling.(refuser); ok {
		mount.Refuse = own.Refuse
	}
	h.server.HandlerFor(name, mount)(w, r)
	return true
}
