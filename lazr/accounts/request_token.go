package accounts

import (
	"context"
	"database/sql"
	"errors"
	"net/url"
	"strings"
	"time"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
)

const (
	requestTokenLifetime = 2 * time.Hour
	maxCallback          = 2000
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
	decision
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

// check refuses what a client may not ask for.
func (t *requestToken) check() error {
	switch {
	case t.Consumer == "":
		return refuse("oauth_consumer_key: Required input is missing. Any name for your application will do.")
	case t.Callback != "" && t.isDesktop():
		return lazr.Invalid("oauth_callback", "A system-wide consumer cannot have one.")
	case t.Callback != "" && t.Callback != outOfBand && t.callbackURL() == nil:
		return lazr.Invalid("oauth_callback", "Must be %s, or an http or https URL of at most %d ASCII characters, with no user name.", outOfBand, maxCallback)
	}
	return checkLabel("oauth_consumer_key", t.Consumer)
}

// callbackURL returns nil unless the callback is a web address whose host a user can
// read for what it is.
func (t *requestToken) callbackURL() *url.URL {
	callback, err := url.Parse(t.Callback)
	if err != nil || len(t.Callback) > maxCallback || !visibleASCII.MatchString(t.Callback) || !visibleASCII.MatchString(callback.Hostname()) ||
		callback.User != nil || callback.Scheme != "http" && callback.Scheme != "https" {
		return nil
	}
	return callback
}

// findRequestToken returns nil for an unknown key.
func (a *Accounts) findRequestToken(ctx context.Context, key string) (*requestToken, error) {
	if !isKey(key) {
		return nil, nil
	}
	found := new(requestToken)
	err := a.db.Bun(ctx).NewSelect().Model(found).Where("key = ?", key).Scan(ctx)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	}
	return found, err
}
