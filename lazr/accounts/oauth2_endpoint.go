package accounts

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/oauth2"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// The addresses of OAuth 2. Package apidoc gives some of them too.
const (
	authorizePath    = "/+oauth/authorize"
	tokenPath        = "/+oauth/token"
	devicePath       = "/+oauth/device"
	revokePath       = "/+oauth/revoke"
	registerPath     = "/+oauth/register"
	devicePagePath   = "/+device"
	serverMetadata   = "/.well-known/oauth-authorization-server"
	resourceMetadata = "/.well-known/oauth-protected-resource"
)

func (a *Accounts) offerOAuth2(server *front.Server) {
	offerPage(server, authorizePath, a.page(a.authorize, a.authorize))
	offerPage(server, devicePagePath, a.page(signedIn(a.showDevice), signedIn(a.reviewDevice)))
	server.Offer(tokenPath, endpoint(http.MethodPost, http.StatusOK, fromClient(a, a.answerForToken)))
	server.Offer(devicePath, endpoint(http.MethodPost, http.StatusOK, fromClient(a, a.startDevice)))
	server.Offer(revokePath, endpoint(http.MethodPost, http.StatusOK, fromClient(a, a.revokeGrant)))
	server.Offer(registerPath, endpoint(http.MethodPost, http.StatusCreated, a.register))
	server.Offer(serverMetadata+"/", endpoint(http.MethodGet, http.StatusOK, a.describeServer))
	server.Offer(resourceMetadata+"/", endpoint(http.MethodGet, http.StatusOK, a.describeResource))
	server.Challenge = a.challenge
}

// endpoint answers with JSON. Pages of any origin may call it, since it looks at no cookie.
func endpoint[Answer any](method string, status int, answer func(*http.Request) (Answer, error)) front.Mount {
	return front.Mount{Refuse: refuseAsOAuth2, Serve: func(w http.ResponseWriter, r *http.Request) error {
		switch {
		case r.Method == http.MethodOptions:
			w.Header().Set("Access-Control-Allow-Origin", "*")
			w.Header().Set("Access-Control-Allow-Headers", "Authorization, *")
			w.WriteHeader(http.StatusNoContent)
			return nil
		case r.Method != method && (r.Method != http.MethodHead || method != http.MethodGet):
			w.Header().Set("Allow", method)
			return lazr.Errorf(http.StatusMethodNotAllowed, "This resource answers only %s.", method)
		}
		r = r.Clone(r.Context())
		r.Body = http.MaxBytesReader(w, r.Body, maxForm)
		body, err := answer(r)
		if err == nil {
			writeJSON(w, status, body)
		}
		return err
	}}
}

func writeJSON(w http.ResponseWriter, status int, body any) {
	header := w.Header()
	header.Set("Content-Type", wire.JSON)
	header.Set("Cache-Control", "no-store")
	header.Set("Pragma", "no-cache")
	header.Set("Access-Control-Allow-Origin", "*")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the client has gone
}

// refuseAsOAuth2 gives any error the form of RFC 6749, section 5.2.
func refuseAsOAuth2(w http.ResponseWriter, r *http.Request, err error) {
	if refusal, ok := errors.AsType[*oauth2.Error](err); ok {
		status := http.StatusBadRequest
		if refusal.Code == oauth2.InvalidClient && r.Header.Get("Authorization") != "" {
			status = http.StatusUnauthorized
			w.Header().Set("WWW-Authenticate", `Basic realm="`+lazr.BaseURL(r.Context())+`/"`)
		}
		writeJSON(w, status, refusal)
		return
	}
	failure, code := lazr.AsError(r.Context(), err), oauth2.InvalidRequest
	switch {
	case failure.Status == http.StatusTooManyRequests:
		code = oauth2.SlowDown
	case failure.Status == http.StatusServiceUnavailable:
		code = oauth2.TemporarilyUnavailable
	case failure.Status >= http.StatusInternalServerError:
		code = oauth2.ServerError
	}
	writeJSON(w, failure.Status, code.Errorf("%v", failure))
}

// fromClient reads a form and authenticates the application that sent it.
func fromClient[Answer any](a *Accounts, answer func(context.Context, *Application, url.Values) (Answer, error)) func(*http.Request) (Answer, error) {
	return func(r *http.Request) (none Answer, err error) {
		if wire.MediaType(r.Header.Get("Content-Type")) != wire.Form {
			return none, oauth2.InvalidRequest.Errorf("Send the parameters in a body of type %s.", wire.Form)
		}
		if err := r.ParseForm(); err != nil {
			return none, oauth2.InvalidRequest.Errorf("The form could not be read: %v.", err)
		}
		if err := oauth2.CheckParams(r.PostForm); err != nil {
			return none, err
		}
		client, err := a.authenticateClient(r)
		if err != nil {
			return none, err
		}
		return answer(r.Context(), client, r.PostForm)
	}
}

func (a *Accounts) authenticateClient(r *http.Request) (*Application, error) {
	sent, err := sentCredentials(r)
	if err != nil {
		return nil, err
	}
	switch client, err := a.findApplication(r.Context(), sent.ClientID); {
	case lazr.IsNotFound(err):
		return nil, oauth2.InvalidClient.Errorf("%v", err)
	case err != nil:
		return nil, err
	case equal(sent.ClientSecret, a.clientCredentialsOf(client).ClientSecret):
		return client, nil
	case client.Confidential:
		return nil, oauth2.InvalidClient.Errorf("The client_secret is missing or wrong, or was made with another server key.")
	}
	return nil, oauth2.InvalidClient.Errorf("This application has no client_secret, and must send none.")
}

// sentCredentials takes them from a Basic header or from the form. Ours need no unescaping,
// having only letters and digits.
func sentCredentials(r *http.Request) (ClientCredentials, error) {
	inForm := ClientCredentials{r.PostForm.Get("client_id"), r.PostForm.Get("client_secret")}
	id, secret, isBasic := r.BasicAuth()
	switch {
	case !isBasic && inForm.ClientID == "":
		return inForm, oauth2.InvalidClient.Errorf("Send a client_id, in the form or with Basic authentication.")
	case !isBasic:
		return inForm, nil
	case inForm.ClientSecret != "" || cmp.Or(inForm.ClientID, id) != id:
		return inForm, oauth2.InvalidRequest.Errorf("Send the client's credentials in the header or in the form, not in both.")
	}
	return ClientCredentials{id, secret}, nil
}
