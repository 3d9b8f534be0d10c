package accounts

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"net/url"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/oauth2"
)

const (
	accessLifetime = time.Hour
	// refreshLifetime ends a grant that its application has stopped using.
	refreshLifetime = 90 * 24 * time.Hour
)

// grant is a token of OAuth 2's. Its one row stands for all its access and refresh tokens.
type grant struct {
	Token `bun:",extend"`

	ClientID  string
	Resources audience
	Refreshes int64
}

// tokenAnswer is that of RFC 6749, section 5.1.
type tokenAnswer struct {
	AccessToken  string `json:"access_token"`
	TokenType    string `json:"token_type"`
	ExpiresIn    int64  `json:"expires_in"`
	RefreshToken string `json:"refresh_token,omitempty"`
	Scope        string `json:"scope"`
}

// answerForToken is the token endpoint. It commits even if it refuses, so that a reuse
// stays revoked. Each grant type therefore checks everything before it spends anything.
func (a *Accounts) answerForToken(ctx context.Context, client *Application, form url.Values) (answer *tokenAnswer, err error) {
	grantType := form.Get("grant_type")
	issue := map[string]func(context.Context, *Application, url.Values) (*tokenAnswer, error){
		codeGrant: a.exchangeCode, deviceGrant: a.exchangeDeviceCode, machineGrant: a.grantToMachine, refreshGrant: a.refresh,
	}[grantType]
	if issue == nil {
		return nil, cmp.Or[error](oauth2.Require(form, "grant_type"),
			oauth2.UnsupportedGrantType.Errorf("grant_type: Must be one of %s.", strings.Join(grantTypes(), ", ")))
	}
	if err := client.mayUse(grantType); err != nil {
		return nil, err
	}
	var refusal error
	err = a.db.Write(ctx, func(ctx context.Context) error {
		answer, refusal = issue(ctx, client, form)
		if errors.As(refusal, new(*oauth2.Error)) {
			return nil
		}
		return refusal
	})
	return answer, cmp.Or(err, refusal)
}

func (a *Accounts) exchangeCode(ctx context.Context, client *Application, form url.Values) (*tokenAnswer, error) {
	if err := oauth2.Require(form, "code", "code_verifier"); err != nil {
		return nil, err
	}
	approved, err := a.authorizationIn(ctx, client, codeTicket, form.Get("code"))
	if err != nil {
		return nil, err
	}
	if err := oauth2.CheckVerifier(form.Get("code_verifier"), approved.Challenge); err != nil {
		return nil, err
	}
	if sent := form.Get("redirect_uri"); sent != approved.RedirectURI && (approved.RedirectURI != "" || sent != client.RedirectURIs[0]) {
		return nil, oauth2.InvalidGrant.Errorf("redirect_uri: Must be the one that the code was asked with.")
	}
	if approved.TokenKey == "" && approved.Expires.Before(time.Now()) {
		return nil, oauth2.InvalidGrant.Errorf("The code has expired.")
	}
	return a.spend(ctx, client, approved, form)
}

func (a *Accounts) exchangeDeviceCode(ctx context.Context, client *Application, form url.Values) (*tokenAnswer, error) {
	if err := oauth2.Require(form, "device_code"); err != nil {
		return nil, err
	}
	switch asked, err := a.authorizationIn(ctx, client, deviceTicket, form.Get("device_code")); {
	case err != nil:
		return nil, err
	case asked.TokenKey == "" && asked.Expires.Before(time.Now()):
		return nil, oauth2.ExpiredToken.Errorf("The device code has expired.")
	case asked.Level == "":
		return nil, a.notePoll(ctx, asked)
	case asked.Level == unauthorized:
		return nil, oauth2.AccessDenied.Errorf("The user refused the request.")
	default:
		return a.spend(ctx, client, asked, form)
	}
}

func (a *Accounts) authorizationIn(ctx context.Context, client *Application, kind ticketKind, sealed string) (found *authorization, err error) {
	if t, ok := a.key.unseal(kind, sealed); ok {
		found, err = a.findAuthorization(ctx, "key = ? AND client_id = ?", t.Key, client.ClientID)
	}
	if err == nil && found == nil {
		return nil, oauth2.InvalidGrant.Errorf("The %s is unknown, or is another application's.", kind)
	}
	return found, err
}

// spend makes a grant of an approval. One that is spent twice has been copied, so its grant ends.
func (a *Accounts) spend(ctx context.Context, client *Application, approved *authorization, form url.Values) (*tokenAnswer, error) {
	if approved.TokenKey != "" {
		return nil, a.refuseReuse(ctx, approved.TokenKey, codeTicket)
	}
	user, err := a.enabledAccount(ctx, *approved.AccountID)
	if err != nil {
		return nil, err
	}
	reach, err := a.readResources(ctx, form, approved.Resources)
	if err != nil {
		return nil, err
	}
	g := newGrant(client, approved.Resources, TokenOptions{Level: approved.Level, Scopes: strings.Fields(approved.Scopes), Lifetime: approved.Lifetime})
	if err := a.execute(ctx, "UPDATE lazr_authorizations SET token_key = ? WHERE key = ?", g.Key, approved.Key); err != nil {
		return nil, err
	}
	return a.withRefreshToken(a.answerWith(g, ticket{Level: g.Level, Scopes: g.Scopes, Audience: reach}), g), a.issueGrant(ctx, user, g)
}

func (a *Accounts) refuseReuse(ctx context.Context, key string, kind ticketKind) error {
	if _, err := a.revoke(ctx, "Its "+string(kind)+" was used twice.", "token.key = ?", key); err != nil {
		return err
	}
	return oauth2.InvalidGrant.Errorf("The %s has been used already, so the tokens that came of it are revoked.", kind)
}

func (a *Accounts) enabledAccount(ctx context.Context, id int64) (*account, error) {
	user, err := a.withID(ctx, id)
	if err == nil && user.disabled() {
		return nil, oauth2.InvalidGrant.Errorf("The account %s is disabled.", user.Name)
	}
	return user, err
}

func (a *Accounts) grantToMachine(ctx context.Context, client *Application, form url.Values) (*tokenAnswer, error) {
	user, err := a.enabledAccount(ctx, *client.AccountID)
	if err != nil {
		return nil, err
	}
	access, err := a.narrowed(ctx, ticket{Level: client.Level, Scopes: client.Scopes}, form)
	if err != nil {
		return nil, err
	}
	g := newGrant(client, access.Audience, TokenOptions{Level: access.Level, Scopes: strings.Fields(access.Scopes), Lifetime: accessLifetime})
	return a.answerWith(g, access), a.issueGrant(ctx, user, g)
}

// refresh replaces a refresh token. If an older one comes back, it is not known whether
// that or the newest is in a thief's hands, so the grant ends (RFC 9700, section 4.14.2).
func (a *Accounts) refresh(ctx context.Context, client *Application, form url.Values) (*tokenAnswer, error) {
	if err := oauth2.Require(form, "refresh_token"); err != nil {
		return nil, err
	}
	held, _ := a.key.unseal(refreshTicket, form.Get("refresh_token"))
	g, err := a.findGrant(ctx, held.Key)
	switch {
	case err != nil:
		return nil, err
	case g == nil || g.ClientID != client.ClientID:
		return nil, oauth2.InvalidGrant.Errorf("The refresh token is unknown, has been revoked, or is another application's.")
	case held.Refreshes != g.Refreshes:
		return nil, a.refuseReuse(ctx, g.Key, refreshTicket)
	case held.expired() || g.Expired():
		return nil, oauth2.InvalidGrant.Errorf("The refresh token has expired.")
	}
	if _, err := a.enabledAccount(ctx, g.AccountID); err != nil {
		return nil, err
	}
	access, err := a.narrowed(ctx, ticket{Level: g.Level, Scopes: g.Scopes, Audience: g.Resources}, form)
	if err != nil {
		return nil, err
	}
	g.Refreshes++
	err = a.execute(ctx, "UPDATE lazr_tokens SET refreshes = ?, last_used = ? WHERE key = ?", g.Refreshes, time.Now(), g.Key)
	return a.withRefreshToken(a.answerWith(g, access), g), err
}

// narrowed returns as much of some access as a form's scope and resource ask for.
func (a *Accounts) narrowed(ctx context.Context, most ticket, form url.Values) (access ticket, err error) {
	var levels []Level
	if levels, access.Scopes, err = a.readScope(form.Get("scope"), most.Level, most.Scopes); err != nil {
		return access, err
	}
	access.Level = levels[len(levels)-1]
	access.Audience, err = a.readResources(ctx, form, most.Audience)
	return access, err
}

func newGrant(client *Application, resources audience, options TokenOptions) *grant {
	return &grant{Token: *newToken(client.Name, options), ClientID: client.ClientID, Resources: resources}
}

func (a *Accounts) issueGrant(ctx context.Context, user *account, g *grant) error {
	if err := a.issue(ctx, user, &g.Token); err != nil {
		return err
	}
	return a.execute(ctx, "UPDATE lazr_tokens SET client_id = ?, resources = ? WHERE key = ?", g.ClientID, g.Resources, g.Key)
}

// findGrant returns nil for an unknown key. A token that is not OAuth 2's has no ClientID.
func (a *Accounts) findGrant(ctx context.Context, key string) (*grant, error) {
	g := new(grant)
	err := a.db.Bun(ctx).NewSelect().Model(g).Where("key = ?", key).Scan(ctx)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	}
	return g, err
}

// answerWith gives an access token, which does not outlast its grant.
func (a *Accounts) answerWith(g *grant, access ticket) *tokenAnswer {
	now := time.Now()
	access.Key, access.Expires = g.Key, now.Add(accessLifetime).Unix()
	if g.Expires != nil {
		access.Expires = min(access.Expires, g.Expires.Unix())
	}
	return &tokenAnswer{
		AccessToken: a.key.seal(accessTicket, access), TokenType: "Bearer", ExpiresIn: max(1, access.Expires-now.Unix()), // to some clients, 0 is for ever
		Scope: strings.TrimSpace(string(access.Level) + " " + access.Scopes),
	}
}

func (a *Accounts) withRefreshToken(answer *tokenAnswer, g *grant) *tokenAnswer {
	answer.RefreshToken = a.key.seal(refreshTicket, ticket{Key: g.Key, Refreshes: g.Refreshes, Expires: time.Now().Add(refreshLifetime).Unix()})
	return answer
}
