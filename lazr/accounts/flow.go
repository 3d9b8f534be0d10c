package accounts

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/oauth"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// flowStep is a step of the three-legged flow that a client takes by itself.
type flowStep func(http.ResponseWriter, *http.Request, *oauth.Request) error

// ServeHTTP lets pages of any origin call, since no step looks at cookies.
func (step flowStep) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Cache-Control", "no-store")
	header.Set("Access-Control-Allow-Origin", "*")
	var err error
	switch r.Method {
	case http.MethodOptions:
		header.Set("Access-Control-Allow-Headers", "Authorization, *")
		w.WriteHeader(http.StatusNoContent)
	case http.MethodPost:
		err = step.post(w, r)
	default:
		header.Set("Allow", http.MethodPost)
		err = lazr.Errorf(http.StatusMethodNotAllowed, "This resource answers only POST.")
	}
	if err != nil {
		lazr.WriteError(w, r, err)
	}
}

func (step flowStep) post(w http.ResponseWriter, r *http.Request) error {
	r = r.Clone(r.Context())
	r.Body = http.MaxBytesReader(w, r.Body, maxForm)
	if r.Header.Get("Content-Type") == "" { // as launchpadlib sends its forms
		r.Header.Set("Content-Type", wire.Form)
	}
	request, err := oauth.Read(r, lazr.RequestURL(r))
	if err != nil {
		return err
	}
	return step(w, r, request)
}

// writeForm adds no newline, which launchpadlib would take as part of a value.
func writeForm(w http.ResponseWriter, form url.Values) error {
	w.Header().Set("Content-Type", wire.Form)
	w.Write([]byte(form.Encode()))
	return nil
}

func (a *Accounts) issueRequestToken(w http.ResponseWriter, r *http.Request, request *oauth.Request) error {
	issued := &requestToken{
		Key: newKey(), Consumer: request.Get("consumer_key"), Callback: request.Get("callback"),
		Network: networkOf(r.Context()), Expires: time.Now().Add(requestTokenLifetime),
	}
	if err := issued.check(); err != nil {
		return err
	}
	nonce, err := request.Verify(consumerSecret, "", time.Now())
	if err != nil {
		return err
	}
	err = a.db.Write(r.Context(), func(ctx context.Context) error {
		if err := a.makeRoom(ctx, waitingRoom{"lazr_request_tokens", "level = ''", "request tokens", maxWaitingPerNetwork}); err != nil {
			return err
		}
		if err := a.spendNonce(ctx, nonce); err != nil {
			return err
		}
		return a.insert(ctx, issued)
	})
	if err != nil {
		return err
	}
	return a.writeRequestToken(w, r, issued)
}

func (a *Accounts) writeRequestToken(w http.ResponseWriter, r *http.Request, issued *requestToken) error {
	secret := a.key.requestSecret(issued.Key)
	if wire.Accepts(r.Header.Get("Accept"), wire.JSON) {
		w.Header().Set("Content-Type", wire.JSON)
		return json.NewEncoder(w).Encode(struct {
			Token     string        `json:"oauth_token"`
			Secret    string        `json:"oauth_token_secret"`
			Consumer  string        `json:"oauth_token_consumer"`
			Confirmed bool          `json:"oauth_callback_confirmed,omitempty"`
			Levels    []levelChoice `json:"access_levels"`
		}{issued.Key, secret, issued.Consumer, issued.Callback != "", choicesOf(append([]Level{unauthorized}, issued.levels()...))})
	}
	form := url.Values{"oauth_token": {issued.Key}, "oauth_token_secret": {secret}}
	if issued.Callback != "" {
		form.Set("oauth_callback_confirmed", "true")
	}
	return writeForm(w, form)
}

// exchangeToken spends a request token. A client that polls keeps on after a 401,
// and gives up after a 403.
func (a *Accounts) exchangeToken(w http.ResponseWriter, r *http.Request, request *oauth.Request) error {
	approved, err := a.approvedRequest(r.Context(), request)
	if err != nil {
		return err
	}
	var credentials Credentials
	err = a.db.Write(r.Context(), func(ctx context.Context) error {
		spent, err := a.change(ctx, "DELETE FROM lazr_request_tokens WHERE key = ?", approved.Key)
		if err != nil || !spent {
			return cmp.Or(err, errUnknownRequestToken())
		}
		user, err := a.withID(ctx, *approved.AccountID)
		if err != nil || user.disabled() {
			return cmp.Or(err, errDisabled(http.StatusForbidden, user.Name))
		}
		issued := newToken(approved.Consumer, TokenOptions{Level: approved.Level, Lifetime: approved.Lifetime})
		credentials = a.credentialsOf(issued)
		return a.issue(ctx, user, issued)
	})
	if err != nil {
		return err
	}
	return writeForm(w, url.Values{"oauth_token": {credentials.Token}, "oauth_token_secret": {credentials.TokenSecret}, "lp.context": {"None"}})
}

func errUnknownRequestToken() error {
	return refuse("Unknown request token. Each can be exchanged only once.")
}

// approvedRequest stores no nonce for a request token that is unknown or has expired.
func (a *Accounts) approvedRequest(ctx context.Context, request *oauth.Request) (*requestToken, error) {
	found, err := a.findRequestToken(ctx, request.Get("token"))
	if err != nil || found == nil {
		return nil, cmp.Or(err, errUnknownRequestToken())
	}
	nonce, err := verify(request, found.Consumer, a.key.requestSecret(found.Key))
	if err != nil {
		return nil, err
	}
	if found.Expires.Before(time.Now()) {
		return nil, lazr.Errorf(http.StatusForbidden, "Request token has expired.")
	}
	switch err := a.spendNonce(ctx, nonce); {
	case err != nil:
		return nil, err
	case found.Level == "":
		return nil, refuse("Request token has not yet been reviewed. Try again later.")
	case found.Level == unauthorized:
		return nil, lazr.Errorf(http.StatusForbidden, "End-user refused to authorize request token.")
	case found.Callback != "" && !equal(request.Get("verifier"), a.key.verifier(found.Key)):
		return nil, refuse("Invalid verifier. A request token with a callback needs the oauth_verifier that its approval gave.")
	}
	return found, nil
}
