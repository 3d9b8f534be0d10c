package accounts

import (
	"cmp"
	"context"
	"crypto/subtle"
	"net/http"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/oauth"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
	"github.com/gantry-ws/gantry/lazr/store"
)

func refuse(format string, args ...any) error {
	return lazr.Errorf(http.StatusUnauthorized, format, args...)
}

// Authenticate implements [lazr.Authenticator] for bearer tokens and OAuth. An empty
// OAuth token is anonymous.
func (a *Accounts) Authenticate(r *http.Request) (lazr.Caller, error) {
	scheme, credential, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	hasForm := r.Method == http.MethodPost && wire.MediaType(r.Header.Get("Content-Type")) == wire.Form
	switch strings.ToLower(scheme) {
	case "bearer", "token":
		return a.AuthenticateBearer(r.Context(), strings.TrimSpace(credential))
	case "oauth":
	case "":
		if !hasForm && !strings.Contains(r.URL.RawQuery, "oauth") {
			return lazr.Caller{}, nil
		}
	default:
		return lazr.Caller{}, refuse("Unknown kind of authorization. Use OAuth or Bearer.")
	}
	request, err := oauth.Read(r, lazr.RequestURL(r), hasForm)
	if err != nil || request.Get("token") == "" {
		return lazr.Caller{}, err
	}
	return a.callerOf(r.Context(), request.Get("token"), func(found *token) error {
		if consumer := request.Get("consumer_key"); consumer != found.Consumer {
			return refuse("Unknown consumer (%s). The token was issued to another.", codec.Excerpt(consumer))
		}
		return a.verify(r.Context(), request, a.derive("token", found.Key))
	})
}

// AuthenticateBearer returns the caller of a bearer token, for a protocol that
// carries it in a header of its own.
func (a *Accounts) AuthenticateBearer(ctx context.Context, bearer string) (lazr.Caller, error) {
	key, _, _ := strings.Cut(bearer, ".")
	if subtle.ConstantTimeCompare([]byte(bearer), []byte(a.bearer(key))) != 1 {
		return lazr.Caller{}, refuse("Invalid token. It is mistyped, or was made with another server key.")
	}
	return a.callerOf(ctx, key, func(*token) error { return nil })
}

// callerOf looks a token up and has the request prove that it holds the secret.
// launchpadlib asks for a new token when it reads how these refusals begin.
func (a *Accounts) callerOf(ctx context.Context, key string, prove func(*token) error) (lazr.Caller, error) {
	found, user, err := a.lookUp(ctx, key)
	if err != nil || found == nil {
		return lazr.Caller{}, cmp.Or(err, refuse("Unknown access token (%s).", codec.Excerpt(key)))
	}
	if err := prove(found); err != nil {
		return lazr.Caller{}, err
	}
	if found.Expired() {
		return lazr.Caller{}, refuse("Expired token (%s).", key)
	}
	caller := user.caller()
	caller.Write, caller.Private, caller.Scopes = found.Level.writes(), found.Level.private(), strings.Fields(found.Scopes)
	return caller, nil
}

// lookUp runs on every request, so it uses a prepared statement. It returns nil for
// an unknown key.
func (a *Accounts) lookUp(ctx context.Context, key string) (*token, *account, error) {
	rows, err := a.db.Query(ctx, `SELECT consumer, level, scopes, expires, id, name, admin
		FROM lazr_tokens JOIN lazr_accounts ON id = account_id WHERE key = ?`, key)
	if err != nil {
		return nil, nil, err
	}
	defer rows.Close()
	if !rows.Next() {
		return nil, nil, rows.Err()
	}
	found, user := &token{Key: key}, &account{}
	return found, user, rows.Scan(&found.Consumer, &found.Level, &found.Scopes, &found.Expires, &user.ID, &user.Name, &user.Admin)
}

// verify checks a signature, and spends its nonce in the database, where every
// server sees it. Consumers have no secret.
func (a *Accounts) verify(ctx context.Context, request *oauth.Request, tokenSecret string) error {
	nonce, err := request.Verify("", tokenSecret, time.Now())
	if err != nil || nonce == "" {
		return err
	}
	// Its timestamp can be a window ahead, and is good for a window after that.
	err = a.execute(ctx, "INSERT INTO lazr_nonces VALUES (?, ?)", a.derive("nonce", nonce), time.Now().Add(2*oauth.Window))
	if store.IsUniqueViolation(err) {
		return refuse("Invalid nonce: it has been used already.")
	}
	return err
}
