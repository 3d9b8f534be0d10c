package accounts

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
)

// TokenOptions says what a token may do.
type TokenOptions struct {
	Level       Level         // WritePrivate if empty
	Description string        // what it is for, shown to its owner
	Scopes      []string      // if any, it can call only the operations that have one
	Lifetime    time.Duration // 0 until it is revoked
}

// Credentials are the ways to use one token: OAuth's three values, or Bearer alone.
type Credentials struct {
	ConsumerKey string `json:"consumer_key"`
	Token       string `json:"token"`
	TokenSecret string `json:"token_secret"`
	Bearer      string `json:"bearer"`
}

type token struct {
	bun.BaseModel `bun:"table:lazr_tokens"`

	Key         string `bun:",pk"`
	KeyID       string // of the server key that its secrets follow from
	AccountID   int64
	Consumer    string
	Description string
	Level       Level
	Scopes      string // with spaces between
	Created     time.Time
	Expires     *time.Time
}

// Expired is for the pages too.
func (t *token) Expired() bool { return t.Expires != nil && !t.Expires.After(time.Now()) }

// LevelTitle is for the pages.
func (t *token) LevelTitle() string { return t.Level.choice().Title }

// personalConsumer is the consumer key of tokens that no application asked for.
const personalConsumer = "personal"

// maxLabel is the most characters in a token's description or a consumer's key.
const maxLabel = 200

// checkLabel refuses a label that a page could not show on a line.
func checkLabel(name, label string) error {
	if !utf8.ValidString(label) || utf8.RuneCountInString(label) > maxLabel || strings.ContainsFunc(label, unicode.IsControl) {
		return lazr.Invalid(name, "Must be one line of at most %d characters.", maxLabel)
	}
	return nil
}

var visibleASCII = regexp.MustCompile(`^[!-~]+$`)

// CreateToken makes a token for the named account.
func (a *Accounts) CreateToken(ctx context.Context, name string, options TokenOptions) (credentials Credentials, err error) {
	if options.Level, err = ParseLevel(string(cmp.Or(options.Level, WritePrivate))); err != nil {
		return credentials, err
	}
	if err := checkLabel("description", options.Description); err != nil {
		return credentials, err
	}
	switch {
	case options.Lifetime < 0:
		return credentials, lazr.Invalid("lifetime", "Must not be negative.")
	case slices.ContainsFunc(options.Scopes, func(scope string) bool { return !visibleASCII.MatchString(scope) }):
		return credentials, lazr.Invalid("scope", "Must be ASCII with no spaces.")
	}
	user, err := a.named(ctx, name)
	if err != nil {
		return credentials, err
	}
	return a.issue(ctx, user.ID, personalConsumer, options)
}

func (a *Accounts) issue(ctx context.Context, accountID int64, consumer string, options TokenOptions) (Credentials, error) {
	issued := &token{
		Key: newKey(), KeyID: a.key.id, AccountID: accountID, Consumer: consumer, Description: options.Description,
		Level: options.Level, Scopes: strings.Join(options.Scopes, " "), Created: time.Now(),
	}
	if options.Lifetime > 0 {
		issued.Expires = new(issued.Created.Add(options.Lifetime))
	}
	if err := a.insert(ctx, issued); err != nil {
		return Credentials{}, fmt.Errorf("storing a token: %w", err)
	}
	return Credentials{consumer, issued.Key, a.key.tokenSecret(issued.Key), a.key.bearer(issued.Key)}, nil
}

// RevokeToken ends one of the named account's tokens, on every server at once. It takes
// [Credentials.Token], and returns a [lazr.NotFound] error if the account has no such token.
func (a *Accounts) RevokeToken(ctx context.Context, name, token string) error {
	user, err := a.named(ctx, name)
	if err != nil {
		return err
	}
	var revoked bool
	if isKey(token) {
		revoked, err = a.change(ctx, "DELETE FROM lazr_tokens WHERE key = ? AND account_id = ?", token, user.ID)
	}
	if err == nil && !revoked {
		return lazr.NotFound("There is no such token. It may have been revoked already.")
	}
	return err
}

// keyLength is that of the public half of a token or a request token.
const keyLength = 20

func newKey() string { return rand.Text()[:keyLength] }

func isKey(text string) bool { return len(text) == keyLength && codec.CheckStorable(text) == nil }
