package lazr

import "net/http"

// Caller is who makes a request, and what their credential allows. The zero
// value is the anonymous caller.
type Caller struct {
	ID    int64 // the account's; never 0 for a known caller
	Name  string
	Admin bool

	// Write says that the credential may change data.
	Write bool
	// Private says that the credential may see what anonymous callers may not.
	Private bool
	// Scopes, if there are any, confine the credential to the operations
	// declared with one of them.
	Scopes []string
}

// SignedIn reports whether the caller is known.
func (c Caller) SignedIn() bool { return c.ID != 0 }

// Viewer returns the caller as visibility rules meet them: anonymous, unless
// the credential reaches private data.
func (c Caller) Viewer() Caller {
	if !c.Private {
		return Caller{}
	}
	return c
}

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
