package lazr

import (
	"net/http"

	"github.com/gantry-ws/gantry/lazr/internal/front"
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
	// Compress lets answers to GET be sent with gzip, if they are text and their first write has
	// 1 kB. Each write is compressed alone. Leave it off if an answer can hold a credential.
	Compress bool
}

// Mount serves a path with another handler: the path and all below it if it ends
// in a slash, and otherwise, or for "/", that path alone. The handler gets requests
// without the base URL's path, within the service's [Limits], and with the anonymous
// caller's [Service.Context]. Mount panics if the path is taken, and must not be called
// while serving.
//
//	service.Mount("/feeds/", feeds)
func (s *Service) Mount(path string, handler http.Handler) {
	s.MountProtocol(path, Protocol{Serve: func(w http.ResponseWriter, r *http.Request) error {
		handler.ServeHTTP(w, r)
		return nil
	}})
}

// MountProtocol is [Service.Mount] for a [Protocol].
func (s *Service) MountProtocol(path string, p Protocol) { s.server.Mount(path, front.Mount(p)) }
