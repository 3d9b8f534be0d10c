package oidc

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"time"

	gooidc "github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/signin"
)

const (
	callbackPath    = "/+oidc/callback"
	attemptCookie   = "oidc"
	attemptLifetime = 30 * time.Minute
	maxNext         = 2800 // bytes, which still fit a cookie once they are encoded
)

// attempt is one trip to the provider. All of it follows from the browser's cookie and the server
// key, so a stranger's attempts store nothing, and any server can finish what another began.
type attempt struct{ state, nonce, verifier, next string }

func newCookie(next string) string {
	if len(next) > maxNext {
		next = ""
	}
	return rand.Text() + "." + base64.RawURLEncoding.EncodeToString([]byte(next))
}

func (p *party) attemptIn(cookie string) attempt {
	_, encoded, _ := strings.Cut(cookie, ".")
	next, _ := base64.RawURLEncoding.DecodeString(encoded) // a changed cookie fails by its state
	derive := func(what string) string { return p.accounts.Derive("oidc "+what, cookie) }
	return attempt{derive("state"), derive("nonce"), derive("verifier"), string(next)}
}

func (p *party) client(ctx context.Context, known *metadata) *oauth2.Config {
	endpoint := known.Endpoint()
	endpoint.AuthStyle = known.authStyle(p.config.ClientSecret)
	return &oauth2.Config{
		ClientID: p.config.ClientID, ClientSecret: p.config.ClientSecret, Endpoint: endpoint,
		RedirectURL: lazr.BaseURL(ctx) + callbackPath, Scopes: append([]string{gooidc.ScopeOpenID}, p.config.scopes()...),
	}
}

// start sends the browser to the provider. It asks for the metadata each time, so that
// nobody is sent to a provider that is down.
func (p *party) start(v signin.Visit) error {
	ctx, next := v.Request().Context(), v.Request().Form.Get("next")
	known, err := p.provider.discover(ctx)
	if err != nil {
		return v.ShowLogin(next, err)
	}
	cookie := newCookie(next)
	v.SetCookie(attemptCookie, cookie, attemptLifetime)
	a := p.attemptIn(cookie)
	return v.Redirect(p.client(ctx, known).AuthCodeURL(a.state, gooidc.Nonce(a.nonce), oauth2.S256ChallengeOption(a.verifier)))
}

// finish takes the browser back from the provider.
func (p *party) finish(v signin.Visit) error {
	ctx, answer, cookie := v.Request().Context(), v.Request().Form, v.Cookie(attemptCookie)
	a := p.attemptIn(cookie)
	if cookie == "" || !hmac.Equal([]byte(answer.Get("state")), []byte(a.state)) {
		return v.ShowLogin("", lazr.Errorf(http.StatusBadRequest, "This sign-in is over, or was begun in another browser or tab. Start again."))
	}
	v.SetCookie(attemptCookie, "", -time.Second)
	name, err := p.admit(ctx, a, answer)
	if err == nil {
		err = v.SignIn(name, "With "+p.config.Issuer+".", a.next)
	}
	if err != nil {
		return v.ShowLogin(a.next, err)
	}
	return nil
}

// admit returns the name of the account that the provider's answer is for.
func (p *party) admit(ctx context.Context, a attempt, answer url.Values) (string, error) {
	switch {
	case answer.Has("iss") && answer.Get("iss") != p.config.Issuer: // RFC 9207
		return "", lazr.Errorf(http.StatusBadRequest, "The answer came from another issuer than %s.", p.provider.name)
	case answer.Has("error"):
		return "", lazr.Errorf(http.StatusForbidden, "%s did not sign you in: %.300s", p.provider.name, explain(answer.Get("error"), answer.Get("error_description")))
	case answer.Get("code") == "":
		return "", lazr.Errorf(http.StatusBadRequest, "The answer from %s has no code.", p.provider.name)
	}
	said, err := p.redeem(gooidc.ClientContext(ctx, p.provider.client), a, answer.Get("code"))
	if err != nil {
		return "", err
	}
	who := identity{p.config.Issuer, said.text("sub")}
	t, err := p.accountOf(ctx, who, said, http.StatusForbidden)
	if err != nil {
		return "", err
	}
	return t.name, p.followClaim(ctx, who, said.meet(p.config.AdminClaim))
}

func explain(code, description string) string {
	if description == "" {
		return code
	}
	return description + " (" + code + ")"
}

// redeem exchanges a code for the claims about its user (OpenID Connect Core, section 3.1.3).
func (p *party) redeem(ctx context.Context, a attempt, code string) (claims, error) {
	known, err := p.provider.known(ctx)
	if err != nil {
		return nil, err
	}
	tokens, err := p.client(ctx, known).Exchange(ctx, code, oauth2.VerifierOption(a.verifier))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok && refusal.ErrorCode != "" {
		return nil, p.mismatch(ctx, explain(refusal.ErrorCode, refusal.ErrorDescription))
	} else if err != nil {
		return nil, p.provider.unavailable(ctx, err)
	}
	jwt, _ := tokens.Extra("id_token").(string)
	token, said, err := p.provider.verify(ctx, jwt, p.config.ClientID)
	switch refusal, _ := errors.AsType[*lazr.Error](err); {
	case refusal != nil && refusal.Status == http.StatusUnauthorized:
		return nil, p.mismatch(ctx, refusal.Message)
	case err != nil:
		return nil, err
	case token.Nonce != a.nonce:
		return nil, p.mismatch(ctx, "the ID token is for another sign-in")
	case said["azp"] != nil && said.text("azp") != p.config.ClientID:
		return nil, p.mismatch(ctx, "the ID token is for another client")
	}
	return p.complete(ctx, known, tokens, said)
}

// complete adds the claims that a provider keeps out of its ID tokens, if any that matter are missing.
func (p *party) complete(ctx context.Context, known *metadata, tokens *oauth2.Token, said claims) (claims, error) {
	adminClaim, _, _ := strings.Cut(p.config.AdminClaim, "=")
	if known.UserInfoEndpoint() == "" || said["email"] != nil && (adminClaim == "" || said.find(adminClaim) != nil) {
		return said, nil
	}
	var more claims
	info, err := known.UserInfo(ctx, oauth2.StaticTokenSource(tokens))
	if err == nil {
		err = info.Claims(&more)
	}
	if err != nil {
		return nil, p.provider.unavailable(ctx, err)
	}
	if info.Subject != said.text("sub") { // section 5.3.2
		return nil, p.mismatch(ctx, "its user information is about someone else")
	}
	maps.Copy(more, said)
	return more, nil
}

// mismatch is a failure between the provider and this service, such as a wrong secret.
func (p *party) mismatch(ctx context.Context, reason string) error {
	p.instance.Logger.WarnContext(ctx, "a sign-in with OpenID Connect failed", "issuer", p.config.Issuer, "reason", reason)
	return lazr.Errorf(http.StatusBadGateway, "Signing in with %s failed: %.300s", p.provider.name, reason)
}
