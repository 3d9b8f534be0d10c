package front

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/julienschmidt/httprouter"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/panics"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// Mount is a lazr.Protocol.
type Mount struct {
	Authenticate func(*http.Request) (core.Caller, error)
	Serve        func(http.ResponseWriter, *http.Request) error
	Refuse       func(http.ResponseWriter, *http.Request, error)
	Unmetered    bool
	Compress     bool
}

// Mount serves a path, once its request has been checked, authenticated and counted.
func (s *Server) Mount(path string, p Mount) { s.Route(path, s.HandlerFor(path, p)) }

// Offer is Mount for a path that a program may have taken for itself, before or after. It then gives way.
func (s *Server) Offer(path string, p Mount) { route(s.offers, path, s.HandlerFor(path, p)) }

// HandlerFor answers as if a protocol were mounted at a path.
func (s *Server) HandlerFor(path string, p Mount) http.HandlerFunc {
	if p.Refuse == nil {
		p.Refuse = WriteError
	}
	return func(w http.ResponseWriter, r *http.Request) {
		defer recoverInto(p.Refuse, w, r)
		RequestOf(r.Context()).Served.Resource = path
		r, err := s.receive(w, r, p)
		if p.Compress {
			Compress(r)
		}
		if err == nil {
			err = p.Serve(w, r)
		}
		if err != nil {
			p.Refuse(w, r, err)
		}
	}
}

// receive returns a request with its caller, and any reason not to serve it.
func (s *Server) receive(w http.ResponseWriter, r *http.Request, p Mount) (_ *http.Request, err error) {
	var caller core.Caller
	if p.Authenticate != nil {
		if caller, err = p.Authenticate(r); err != nil {
			caller = core.Caller{}
		}
		r = r.WithContext(entries.WithCaller(r.Context(), caller))
	}
	if !p.Unmetered {
		err = cmp.Or(s.Admit(w, r, caller), err)
	}
	if err == nil && r.ContentLength > s.Limits.Upload {
		err = wire.TooLarge(s.Limits.Upload)
	}
	return r, cmp.Or(s.CheckHead(r), err)
}

// CheckHead refuses a request line and headers that are too large, or a path that is not text.
func (s *Server) CheckHead(r *http.Request) error {
	size := len(r.Method) + len(r.RequestURI) + len(r.Host)
	for name, values := range r.Header {
		for _, value := range values {
			size += len(name) + len(value) + len(": \r\n")
		}
	}
	if int64(size) > s.Limits.Header {
		return core.Errorf(http.StatusRequestHeaderFieldsTooLarge, "The request line and headers are over the limit of %d bytes.", s.Limits.Header)
	}
	if err := codec.CheckStorable(r.URL.Path); err != nil {
		return core.Invalid("path", "%v", err)
	}
	return nil
}

// Route has the router find a handler, for any method. It never redirects.
func (s *Server) Route(path string, handler http.HandlerFunc) { route(s.mounts, path, handler) }

func route(router *httprouter.Router, path string, handler http.HandlerFunc) {
	handle := func(w http.ResponseWriter, r *http.Request, _ httprouter.Params) { handler(w, r) }
	if subtree := strings.TrimSuffix(path, "/"); subtree != path && subtree != "" {
		router.GET(path+"*rest", handle)
		path = subtree
	}
	router.GET(path, handle)
}

func recoverInto(refuse func(http.ResponseWriter, *http.Request, error), w http.ResponseWriter, r *http.Request) {
	switch failure := recover(); failure {
	case nil:
	case http.ErrAbortHandler:
		panic(failure)
	default:
		refuse(w, r, panics.AsError(failure))
	}
}
