package accounts

import (
	"context"
	"net/url"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/oauth2"
)

// authenticateAccess returns the caller of an access token, in the context's request.
func (a *Accounts) authenticateAccess(ctx context.Context, access ticket) (lazr.Caller, error) {
	if access.expired() {
		return lazr.Caller{}, refuse("Expired token (%s).", access.Key)
	}
	if !access.Audience.reaches(front.RequestOf(ctx).Path) {
		return lazr.Caller{}, refuse("Wrong audience. The token is only for %s.", strings.Join(strings.Fields(string(access.Audience)), ", "))
	}
	t, err := a.lookUp(ctx, access.Key)
	if err != nil {
		return lazr.Caller{}, err
	}
	t.Level, t.Scopes = access.Level, access.Scopes
	return a.callerOf(ctx, t)
}

// revokeGrant ends the whole grant of an access or refresh token. As RFC 7009 has it, one that is unknown is no error.
func (a *Accounts) revokeGrant(ctx context.Context, client *Application, form url.Values) (none struct{}, err error) {
	if err := oauth2.Require(form, "token"); err != nil {
		return none, err
	}
	sent := form.Get("token")
	_, isAccess := a.key.unseal(accessTicket, sent)
	_, isRefresh := a.key.unseal(refreshTicket, sent)
	if !isAccess && !isRefresh && !equal(sent, a.key.bearer(keyIn(sent))) {
		return none, nil
	}
	return none, a.db.Write(ctx, func(ctx context.Context) error {
		g, err := a.findGrant(ctx, keyIn(sent))
		if err != nil || g == nil {
			return err
		}
		if g.ClientID != client.ClientID {
			return oauth2.InvalidGrant.Errorf("The token was not issued to this application.")
		}
		_, err = a.revoke(ctx, "Its application gave it up.", "token.key = ?", g.Key)
		return err
	})
}
