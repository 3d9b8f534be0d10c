package lazr

import (
	"net/http"

	"github.com/gantry-ws/gantry/lazr/core"
)

// Caller is who makes a request, and what their credential allows. The zero
// value is the anonymous caller.
type Caller = core.Caller

// Authenticator tells who sent a request.
type Authenticator interface {
	// Authenticate returns the zero Caller for a request with no credential,
	// and an [Error] of status 401 for a bad one. It must not look at cookies,
	// and must leave the body readable.
	Authenticate(r *http.Request) (Caller, error)
}

// CookieAuthenticator is an [Authenticator] that also knows signed-in browsers.
// The engine asks it only under /api/VERSION/, only about requests with no other
// credential, and refuses their writes if they come from another origin.
type CookieAuthenticator interface {
	Authenticator
	// AuthenticateCookie returns the zero Caller if there is no valid cookie.
	AuthenticateCookie(r *http.Request) (Caller, error)
}
