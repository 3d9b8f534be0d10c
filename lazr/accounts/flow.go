package accounts

import (
	"cmp"
	"context"
	"crypto/subtle"
	"database/sql"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/oauth"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

const (
	requestTokenLifetime = 2 * time.Hour
	// maxRequestTokens bounds what one network can store without signing in.
	maxRequestTokens = 200
	// outOfBand is the callback of a client whose user will type the verifier in.
	outOfBand = "oob"
)

// requestToken is an application's request for access.
type requestToken struct {
	bun.BaseModel `bun:"table:lazr_request_tokens"`

	Key      string `bun:",pk"`
	Consumer string
	Callback string // empty for a client that polls, and so has no verifier
	Network  string
	Expires  time.Time

	AccountID *int64
	Level     Level // empty until it is reviewed
	Lifetime  time.Duration
}

// isDesktop reports whether the consumer is a whole computer, as launchpadlib's is.
func (t *requestToken) isDesktop() bool { return strings.HasPrefix(t.Consumer, "System-wide: ") }

// levels lists those that the consumer can be given.
func (t *requestToken) levels() []Level {
	if t.isDesktop() {
		return []Level{desktopIntegration}
	}
	return ordinaryLevels()
}

func (a *Accounts) verifier(t *requestToken) string { return a.derive("verifier", t.Key)[:20] }

// findRequestToken returns nil for an unknown key.
func (a *Accounts) findRequestToken(ctx context.Context, key string) (*requestToken, error) {
	found := new(requestToken)
	if codec.CheckStorable(key) != nil {
		return nil, nil //nolint:nilerr // no key is spelt so
	}
	err := a.db.Bun(ctx).NewSelect().Model(found).Where("key = ?", key).Scan(ctx)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	}
	return found, err
}

// tokenEndpoint serves a step that a client takes by itself.
func tokenEndpoint(step func(http.ResponseWriter, *http.Request, *oauth.Request) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		if r.Method != http.MethodPost {
			w.Header().Set("Allow", http.MethodPost)
			lazr.WriteError(w, r, lazr.Errorf(http.StatusMethodNotAllowed, "This resource answers only POST."))
			return
		}
		r.Body = http.MaxBytesReader(w, r.Body, maxForm)
		// launchpadlib sends a form with no Content-Type.
		mediaType := wire.MediaType(r.Header.Get("Content-Type"))
		request, err := oauth.Read(r, lazr.RequestURL(r), mediaType == wire.Form || mediaType == "")
		if err == nil {
			err = step(w, r, request)
		}
		if err != nil {
			lazr.WriteError(w, r, err)
		}
	}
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
		Network: networkOf(r), Expires: time.Now().Add(requestTokenLifetime),
	}
	if err := issued.check(); err != nil {
		return err
	}
	err := a.db.Write(r.Context(), func(ctx context.Context) error {
		waiting, err := a.db.Bun(ctx).NewSelect().Model(issued).Where("network = ? AND expires > ?", issued.Network, time.Now()).Count(ctx)
		if err != nil || waiting >= maxRequestTokens {
			return cmp.Or(err, lazr.Errorf(http.StatusTooManyRequests, "Your address has %d request tokens waiting. Try again later.", waiting))
		}
		if err := a.verify(ctx, request, ""); err != nil {
			return err
		}
		return a.insert(ctx, issued)
	})
	if err != nil {
		return err
	}
	secret := a.derive("request token", issued.Key)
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

func (t *requestToken) check() error {
	callback, err := url.Parse(t.Callback)
	switch {
	case t.Consumer == "":
		return refuse("oauth_consumer_key: Required input is missing. Any name for your application will do.")
	case len(t.Consumer) > maxLabel:
		return lazr.Invalid("oauth_consumer_key", "Must be at most %d bytes long.", maxLabel)
	case t.Callback == "":
		return nil
	case t.isDesktop():
		return lazr.Invalid("oauth_callback", "A system-wide consumer cannot have one.")
	case t.Callback != outOfBand && (err != nil || callback.Scheme != "http" && callback.Scheme != "https" || callback.Host == "" || len(t.Callback) > 2000):
		return lazr.Invalid("oauth_callback", "Must be %s, or an http or https URL of at most 2000 bytes.", outOfBand)
	}
	return nil
}

// exchangeToken spends a request token. A client that polls keeps on after a 401,
// and gives up after a 403.
func (a *Accounts) exchangeToken(w http.ResponseWriter, r *http.Request, request *oauth.Request) error {
	key := request.Get("token")
	if err := a.verify(r.Context(), request, a.derive("request token", key)); err != nil {
		return err
	}
	// A poll takes no lock until it is going to succeed.
	if _, err := a.approvedRequest(r.Context(), request); err != nil {
		return err
	}
	var credentials Credentials
	err := a.db.Write(r.Context(), func(ctx context.Context) error {
		approved, err := a.approvedRequest(ctx, request)
		if err != nil {
			return err
		}
		if credentials, err = a.issue(ctx, *approved.AccountID, approved.Consumer, TokenOptions{Level: approved.Level, Lifetime: approved.Lifetime}); err != nil {
			return err
		}
		return a.execute(ctx, "DELETE FROM lazr_request_tokens WHERE key = ?", key)
	})
	if err != nil {
		return err
	}
	return writeForm(w, url.Values{"oauth_token": {credentials.Token}, "oauth_token_secret": {credentials.TokenSecret}, "lp.context": {"None"}})
}

func (a *Accounts) approvedRequest(ctx context.Context, request *oauth.Request) (*requestToken, error) {
	found, err := a.findRequestToken(ctx, request.Get("token"))
	switch {
	case err != nil:
		return nil, err
	case found == nil:
		return nil, refuse("Unknown request token. Each can be exchanged only once.")
	case found.Consumer != request.Get("consumer_key"):
		return nil, refuse("Unknown consumer (%s). The token was issued to another.", codec.Excerpt(request.Get("consumer_key")))
	case found.Expires.Before(time.Now()):
		return nil, lazr.Errorf(http.StatusForbidden, "Request token has expired.")
	case found.Level == "":
		return nil, refuse("Request token has not yet been reviewed. Try again later.")
	case found.Level == unauthorized:
		return nil, lazr.Errorf(http.StatusForbidden, "End-user refused to authorize request token.")
	case found.Callback != "" && subtle.ConstantTimeCompare([]byte(request.Get("verifier")), []byte(a.verifier(found))) != 1:
		return nil, refuse("Invalid verifier. A request token with a callback needs the oauth_verifier that its approval gave.")
	}
	return found, nil
}
