package app

import (
	"errors"
	"net/http"

	"github.com/gantry-ws/gantry/lazr"
)

// AddAuthenticator accepts another kind of credential, in the API and wherever
// [lazr.Service.Authenticate] is used. It is asked only if the accounts, and those added before
// it, have found no credential or refused it with a 401. It returns the zero Caller for a credential
// that is not of its kind, and otherwise one with an account's ID. If nobody knows the caller,
// the last 401 is the answer. It may be a [lazr.CookieAuthenticator].
// AddAuthenticator must not be called while serving.
func (i *Instance) AddAuthenticator(authenticator lazr.Authenticator) {
	i.authenticators.list = append(i.authenticators.list, authenticator)
}

// authenticators asks several in turn. The accounts are first, so no other can spoil a good token of theirs.
type authenticators struct{ list []lazr.Authenticator }

func (a *authenticators) Authenticate(r *http.Request) (lazr.Caller, error) {
	return a.ask(r, lazr.Authenticator.Authenticate)
}

func (a *authenticators) AuthenticateCookie(r *http.Request) (lazr.Caller, error) {
	return a.ask(r, func(one lazr.Authenticator, r *http.Request) (lazr.Caller, error) {
		if browsers, ok := one.(lazr.CookieAuthenticator); ok {
			return browsers.AuthenticateCookie(r)
		}
		return lazr.Caller{}, nil
	})
}

func (a *authenticators) ask(r *http.Request, question func(lazr.Authenticator, *http.Request) (lazr.Caller, error)) (lazr.Caller, error) {
	var refusal error
	for _, one := range a.list {
		caller, err := question(one, r)
		switch refused, ok := errors.AsType[*lazr.Error](err); {
		case ok && refused.Status == http.StatusUnauthorized:
			refusal = err
		case err != nil:
			return lazr.Caller{}, err
		case caller.SignedIn():
			return caller, nil
		}
	}
	return lazr.Caller{}, refusal
}
