package accounts

import (
	"cmp"
	"context"
	"errors"
	"html/template"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/oauth2"
)

const codeLifetime = 5 * time.Minute

// returnAddress is where an authorization request is answered.
type returnAddress struct {
	client *Application
	uri    string // one that the client has registered
	state  string
}

// authorize shows the review of a request for a code, and takes the user's decision. The request
// stays in the page's address, so that nothing is stored until a user approves.
func (a *Accounts) authorize(v *visit) error {
	params := v.r.URL.Query()
	back, err := a.readReturnAddress(v.r.Context(), params)
	if err != nil {
		return err
	}
	asked, err := a.readCodeRequest(v.r.Context(), back.client, params)
	if refusal, ok := errors.AsType[*oauth2.Error](err); ok {
		return back.refuse(v, refusal)
	} else if err != nil {
		return err
	}
	return signedIn(func(v *visit) error {
		if v.r.Method == http.MethodPost {
			return a.issueCode(v, back, asked)
		}
		form := asked.formFor(v.r.Context(), back.client, lazr.RequestURL(v.r).RequestURI())
		form.ReturnsTo, v.formTargets = back.place(), redirectTargets+" "+back.parsed().Scheme+":"
		return v.show(http.StatusOK, "review", form)
	})(v)
}

// readReturnAddress refuses with a page of our own, since there is then nowhere safe to send the user.
func (a *Accounts) readReturnAddress(ctx context.Context, params url.Values) (returnAddress, error) {
	back := returnAddress{uri: params.Get("redirect_uri"), state: params.Get("state")}
	if len(params["client_id"]) != 1 || len(params["redirect_uri"]) > 1 {
		return back, lazr.Errorf(http.StatusBadRequest, "The application must send one client_id, and at most one redirect_uri.")
	}
	var err error
	if back.client, err = a.findApplication(ctx, params.Get("client_id")); lazr.IsNotFound(err) {
		return back, lazr.Errorf(http.StatusBadRequest, "%v", err)
	} else if err != nil {
		return back, err
	}
	switch registered := back.client.RedirectURIs; {
	case back.uri == "" && len(registered) == 1:
		back.uri = registered[0]
	case back.uri == "":
		return back, lazr.Errorf(http.StatusBadRequest, "The application sent no redirect_uri, and has registered %d.", len(registered))
	case !slices.ContainsFunc(registered, func(uri string) bool { return oauth2.RedirectMatches(uri, back.uri) }):
		return back, lazr.Errorf(http.StatusBadRequest, "The application has not registered the redirect_uri %q.", codec.Excerpt(back.uri))
	}
	return back, nil
}

func (a *Accounts) readCodeRequest(ctx context.Context, client *Application, params url.Values) (*authorization, error) {
	switch err := cmp.Or(oauth2.CheckParams(params), oauth2.Require(params, "response_type")); {
	case err != nil:
		return nil, err
	case params.Get("response_type") != "code":
		return nil, oauth2.UnsupportedResponseType.Errorf("response_type: Must be code.")
	case cmp.Or(params.Get("response_mode"), "query") != "query":
		return nil, oauth2.InvalidRequest.Errorf("response_mode: Must be query.")
	}
	asked, err := a.newAuthorization(ctx, client, codeGrant, params)
	if err != nil {
		return nil, err
	}
	asked.RedirectURI, asked.Expires = params.Get("redirect_uri"), time.Now().Add(codeLifetime)
	asked.Challenge, err = oauth2.ReadChallenge(params)
	return asked, err
}

func (a *Accounts) issueCode(v *visit, back returnAddress, asked *authorization) error {
	err := a.db.Write(v.r.Context(), func(ctx context.Context) error {
		if err := a.settle(ctx, asked, back.client, v.r.PostForm); err != nil || asked.Level == unauthorized {
			return err
		}
		return a.insert(ctx, asked)
	})
	switch {
	case err != nil:
		return err
	case asked.Level == unauthorized:
		return back.refuse(v, oauth2.AccessDenied.Errorf("The user refused the request."))
	}
	return v.redirect(back.with(v.r.Context(), url.Values{"code": {a.key.seal(codeTicket, ticket{Key: asked.Key})}}))
}

// with adds the issuer to an answer, as RFC 9207 does, so that a client of several can tell whose it is.
func (back returnAddress) with(ctx context.Context, answer url.Values) string {
	if answer.Set("iss", lazr.BaseURL(ctx)); back.state != "" {
		answer.Set("state", back.state)
	}
	return oauth2.WithParams(back.uri, answer)
}

// refuse tells the application, but so as not to be an open redirect (RFC 9700, section 4.11.2). It gives
// only a link if the user is not signed in, or if the address is a site's that nobody vouches for.
func (back returnAddress) refuse(v *visit, refusal *oauth2.Error) error {
	link := back.with(v.r.Context(), url.Values{"error": {string(refusal.Code)}, "error_description": {refusal.Description}})
	if v.User.SignedIn() && (!back.client.SelfRegistered || oauth2.IsLoopback(back.uri)) {
		return v.redirect(link)
	}
	outcome := verdict{Consumer: back.client.Name, ReturnsTo: back.place(), Link: template.URL(link)} // registration has checked its scheme
	if refusal.Code == oauth2.AccessDenied {
		return v.show(http.StatusOK, "verdict", outcome)
	}
	v.Problem = refusal.Description
	return v.show(http.StatusBadRequest, "verdict", outcome)
}

func (back returnAddress) parsed() *url.URL {
	parsed, _ := url.Parse(back.uri) // as it was at registration, but for a port's digits
	return parsed
}

// place names the address for a user. Under an application's own scheme, a host means nothing.
func (back returnAddress) place() string {
	if parsed := back.parsed(); parsed.Scheme != "http" && parsed.Scheme != "https" {
		return parsed.Scheme
	}
	return back.parsed().Host
}
