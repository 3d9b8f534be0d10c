package accounts

import (
	"cmp"
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/oauth"
	"github.com/gantry-ws/gantry/lazr/internal/recall"
)

// consumerSecret is every consumer's, as on Launchpad: none has to register.
const consumerSecret = ""

// refuse returns a 401. launchpadlib asks its user for a new token if the text starts
// with "Expired token", "Invalid token" or "Unknown access token".
func refuse(format string, args ...any) error {
	return lazr.Errorf(http.StatusUnauthorized, format, args...)
}

// Authenticate implements [lazr.Authenticator] for bearer tokens and OAuth. An empty
// OAuth token is anonymous.
func (a *Accounts) Authenticate(r *http.Request) (lazr.Caller, error) {
	scheme, credential, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	switch strings.ToLower(scheme) {
	case "bearer", "token":
		return a.AuthenticateBearer(r.Context(), strings.TrimSpace(credential))
	case "oauth":
	case "":
		if r.Method != http.MethodPost && !strings.Contains(r.URL.RawQuery, "oauth") {
			return lazr.Caller{}, nil
		}
	default:
		return lazr.Caller{}, refuse("Unknown kind of authorization. Use OAuth or Bearer.")
	}
	request, err := oauth.Read(r, lazr.RequestURL(r))
	if err != nil || request.Get("token") == "" {
		return lazr.Caller{}, err
	}
	return a.authenticateOAuth(r.Context(), request)
}

func (a *Accounts) authenticateOAuth(ctx context.Context, request *oauth.Request) (lazr.Caller, error) {
	key := request.Get("token")
	t, err := a.lookUp(ctx, key)
	if err != nil {
		return lazr.Caller{}, err
	}
	if oauth.IsRecheck(ctx) {
		return a.callerOf(ctx, t)
	}
	nonce, err := verify(request, t.Consumer, a.key.tokenSecret(key))
	if err == nil {
		err = a.spendNonce(ctx, nonce)
	}
	if err != nil {
		return lazr.Caller{}, err
	}
	return a.callerOf(ctx, t)
}

// AuthenticateBearer returns the caller of a bearer token, OAuth 2's included, for a protocol
// that carries it in a header of its own. A bad one, or none, is an error of status 401.
func (a *Accounts) AuthenticateBearer(ctx context.Context, bearer string) (lazr.Caller, error) {
	if access, ok := a.key.unseal(accessTicket, bearer); ok {
		return a.authenticateAccess(ctx, access)
	}
	key := keyIn(bearer)
	if !equal(bearer, a.key.bearer(key)) {
		return lazr.Caller{}, refuse("Invalid token. It is mistyped, or was made with another server key.")
	}
	t, err := a.lookUp(ctx, key)
	if err != nil {
		return lazr.Caller{}, err
	}
	return a.callerOf(ctx, t)
}

// lookUp returns a live token, with what it takes to tell its caller. Requests may share it, so it is only for reading.
func (a *Accounts) lookUp(ctx context.Context, key string) (*Token, error) {
	t, err := a.recallToken(ctx, key)
	switch {
	case err != nil:
		return nil, err
	case t.KeyID != a.key.id:
		return nil, refuse("Invalid token (%s). It was made with another server key.", key)
	case t.Expired():
		return nil, refuse("Expired token (%s).", key)
	}
	return t, nil
}

const tokenQuery = `SELECT t.key_id, consumer, level, scopes, expires, last_used, id, name, admin, disabled_since
	FROM lazr_tokens AS t JOIN lazr_accounts ON id = account_id WHERE key = ?`

// recallToken spares the query only if no commit, of any process, can have changed its result.
func (a *Accounts) recallToken(ctx context.Context, key string) (*Token, error) {
	var now recall.Moment
	clock := recall.ClockOf(ctx, a.db)
	if clock != nil {
		now = clock.Now()
	}
	if !oauth.IsRecheck(ctx) {
		front.RequestOf(ctx).Moment = now
	}
	if t, found := a.tokens.Get(key, now); found {
		return t, nil
	}
	t := &Token{Key: strings.Clone(key), Account: new(User)}
	found, err := a.db.Lookup(ctx, tokenQuery, []any{key},
		&t.KeyID, &t.Consumer, &t.Level, &t.Scopes, &t.Expires, &t.LastUsed, &t.Account.ID, &t.Account.Name, &t.Account.Admin, &t.Account.DisabledSince)
	if err != nil || !found {
		return nil, cmp.Or(err, refuse("Unknown access token (%s).", codec.Excerpt(key)))
	}
	if now.Known() {
		a.tokens.Put(t.Key, t, 1, now, clock.ReadsOf(tokenQuery))
	}
	return t, nil
}

// callerOf returns who a token acts as, for a request that has proved to hold it.
func (a *Accounts) callerOf(ctx context.Context, t *Token) (lazr.Caller, error) {
	if t.Account.DisabledSince != nil {
		return lazr.Caller{}, errDisabled(http.StatusUnauthorized, t.Account.Name)
	}
	if !oauth.IsRecheck(ctx) {
		a.noteUse(ctx, t)
		front.RequestOf(ctx).Token = t.Key
	}
	caller := lazr.Caller{ID: t.Account.ID, Name: t.Account.Name, Admin: t.Account.Admin, Write: t.Level.writes(), Private: t.Level.private()}
	if t.Scopes != "" {
		caller.Scopes = strings.Fields(t.Scopes)
	}
	return caller, nil
}

// verify checks that a request comes from the holder of a token. It returns any nonce
// that is still to be spent.
func verify(request *oauth.Request, consumer, tokenSecret string) (nonce string, err error) {
	if claimed := request.Get("consumer_key"); claimed != consumer {
		return "", refuse("Unknown consumer (%s). The token was issued to another.", codec.Excerpt(claimed))
	}
	return request.Verify(consumerSecret, tokenSecret, time.Now())
}

// spendNonce keeps a nonce in the database, where every server sees it.
func (a *Accounts) spendNonce(ctx context.Context, nonce string) error {
	if nonce == "" {
		return nil
	}
	// Its timestamp can be a window ahead, and is good for a window after that. One more
	// allows for servers whose clocks differ.
	spent, fresh := []any{a.key.derive("nonce", nonce), time.Now().Add(3 * oauth.Window)}, false
	err := a.db.Write(ctx, func(ctx context.Context) (err error) {
		fresh, err = a.db.Lookup(ctx, "INSERT INTO lazr_nonces (digest, expires) VALUES (?, ?) ON CONFLICT DO NOTHING RETURNING 1", spent, new(int))
		return err
	})
	if err == nil && !fresh {
		return refuse("Invalid nonce: it has been used already.")
	}
	return err
}
