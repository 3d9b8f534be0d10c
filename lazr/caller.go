package lazr

import (
	"net/http"
	"slices"
	"strings"
)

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
	if !c.Private || len(c.Scopes) > 0 {
		return Caller{}
	}
	return c
}

// requireWrite refuses a credential that cannot write. Whether a caller with no
// credential may is for rules to say.
func (c Caller) requireWrite() error {
	if c.SignedIn() && !c.Write {
		return Forbidden("This token may only read.")
	}
	return c.requireScope(nil)
}

// requireScope refuses a credential that is confined to scopes other than these.
func (c Caller) requireScope(scopes []string) error {
	if len(c.Scopes) == 0 || slices.ContainsFunc(scopes, func(scope string) bool { return slices.Contains(c.Scopes, scope) }) {
		return nil
	}
	return Forbidden("This token may only call operations of the scopes %s.", strings.Join(c.Scopes, ", "))
}

// unconfined returns the caller as an operation within their scopes meets them.
func (c Caller) unconfined() Caller {
	c.Scopes = nil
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
