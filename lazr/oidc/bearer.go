package oidc

import (
	"encoding/base64"
	"encoding/json"
	"net/http"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
)

// Authenticate implements [lazr.Authenticator] for the provider's JWTs.
func (p *party) Authenticate(r *http.Request) (lazr.Caller, error) {
	scheme, jwt, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	jwt = strings.TrimSpace(jwt)
	issuer, isJWT := claimedIssuer(jwt)
	switch {
	case !isJWT || !strings.EqualFold(scheme, "Bearer"):
		return lazr.Caller{}, nil
	case issuer != p.config.Issuer: // which needs no provider to tell, and may be another authenticator's
		return lazr.Caller{}, invalidToken("expected the issuer %q, not %.200q", p.config.Issuer, issuer)
	}
	token, said, err := p.provider.verify(r.Context(), jwt, p.config.Audience)
	if err != nil {
		return lazr.Caller{}, err
	}
	if said["cnf"] != nil { // RFC 9449, section 7.2
		return lazr.Caller{}, invalidToken("it is bound to a key, and so is no bearer token")
	}
	t, err := p.accountOf(r.Context(), identity{p.config.Issuer, token.Subject}, said, http.StatusUnauthorized)
	if err != nil {
		return lazr.Caller{}, err
	}
	if t.disabled {
		return lazr.Caller{}, lazr.Errorf(http.StatusUnauthorized, "The account %s is disabled.", t.name)
	}
	// The token speaks for this request alone: an old one must not undo what a sign-in has since learnt.
	admin := t.admin && !t.adminByClaim || said.meet(p.config.AdminClaim)
	return lazr.Caller{ID: t.accountID, Name: t.name, Admin: admin, Write: true, Private: true}, nil
}

// claimedIssuer reads a JWT without checking it. Our own access tokens have three parts too, but no header.
func claimedIssuer(jwt string) (issuer string, isJWT bool) {
	var said struct {
		Issuer string `json:"iss"`
	}
	parts := strings.SplitN(jwt, ".", 4)
	isJWT = len(parts) == 3 && decodePart(parts[0], &struct{}{}) && decodePart(parts[1], &said)
	return said.Issuer, isJWT
}

func decodePart[T any](part string, into *T) bool {
	text, err := base64.RawURLEncoding.DecodeString(part)
	return err == nil && json.Unmarshal(text, into) == nil
}
