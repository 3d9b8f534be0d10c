package lazr

import (
	"cmp"
	"fmt"
	"net/http"
	"runtime/debug"
	"strings"

	"github.com/julienschmidt/httprouter"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// Protocol is another way to speak to a service, with its own credentials and its own form
// of error. Only Serve is required.
type Protocol struct {
	// Authenticate tells who is calling, for the request's context and the rate limit.
	// Without it, everyone is anonymous. [Service.Authenticate] fits.
	Authenticate func(*http.Request) (Caller, error)
	Serve        func(http.ResponseWriter, *http.Request) error
	// Refuse answers for any error or panic, in place of [WriteError]. It uses [AsError].
	Refuse func(http.ResponseWriter, *http.Request, error)
	// Unmetered lifts [Limits.Rate].
	Unmetered bool
}

// Mount serves a path with another handler: the path and all below it if it ends
// in a slash, and otherwise, or for "/", that path alone. The handler gets requests
// without the base URL's path, within the service's [Limits], and with the anonymous
// caller's [Service.Context]. Mount panics if the path is taken, and must not be called
// while serving.
func (s *Service) Mount(path string, handler http.Handler) {
	s.MountProtocol(path, Protocol{Serve: func(w http.ResponseWriter, r *http.Request) error {
		handler.ServeHTTP(w, r)
		return nil
	}})
}

// MountProtocol is [Service.Mount] for a [Protocol].
func (s *Service) MountProtocol(path string, p Protocol) {
	if p.Refuse == nil {
		p.Refuse = WriteError
	}
	s.route(path, func(w http.ResponseWriter, r *http.Request) {
		defer recoverInto(p.Refuse, w, r)
		arrivalOf(r.Context()).served.Resource = path
		r, err := s.receive(w, r, p)
		if err == nil {
			err = p.Serve(w, r)
		}
		if err != nil {
			p.Refuse(w, r, err)
		}
	})
}

// receive returns a request with its caller, and any reason not to serve it.
func (s *Service) receive(w http.ResponseWriter, r *http.Request, p Protocol) (_ *http.Request, err error) {
	var caller Caller
	if p.Authenticate != nil {
		if caller, err = p.Authenticate(r); err != nil {
			caller = Caller{}
		}
		r = r.WithContext(withCaller(r.Context(), caller))
	}
	if !p.Unmetered {
		err = cmp.Or(s.admit(w, r, caller), err)
	}
	if err == nil && r.ContentLength > s.limits.Upload {
		err = wire.TooLarge(s.limits.Upload)
	}
	return r, cmp.Or(s.checkHead(r), err)
}

// checkHead refuses a request line and headers that are too large, or a path that is not text.
func (s *Service) checkHead(r *http.Request) error {
	size := len(r.Method) + len(r.RequestURI) + len(r.Host)
	for name, values := range r.Header {
		for _, value := range values {
			size += len(name) + len(value) + len(": \r\n")
		}
	}
	if int64(size) > s.limits.Header {
		return Errorf(http.StatusRequestHeaderFieldsTooLarge, "The request line and headers are over the limit of %d bytes.", s.limits.Header)
	}
	if err := codec.CheckStorable(r.URL.Path); err != nil {
		return Invalid("path", "%v", err)
	}
	return nil
}

// route has the router find a handler, for any method. It never redirects.
func (s *Service) route(path string, handler http.HandlerFunc) {
	handle := func(w http.ResponseWriter, r *http.Request, _ httprouter.Params) { handler(w, r) }
	if subtree := strings.TrimSuffix(path, "/"); subtree != path && subtree != "" {
		s.mounts.GET(path+"*rest", handle)
		path = subtree
	}
	s.mounts.GET(path, handle)
}

func recoverInto(refuse func(http.ResponseWriter, *http.Request, error), w http.ResponseWriter, r *http.Request) {
	switch failure := recover(); failure {
	case nil:
	case http.ErrAbortHandler:
		panic(failure)
	default:
		refuse(w, r, panicError(failure))
	}
}

func panicError(failure any) error { return fmt.Errorf("panic: %v\n%s", failure, debug.Stack()) }
