package accounts

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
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

// Token is what is known of a token. It holds no secret.
type Token struct {
	bun.BaseModel `bun:"table:lazr_tokens,alias:token" json:"-"`

	Key         string     `bun:",pk" json:"key" lazr:"key" example:"J5XGK3TUMFZXI2LDEBVW" doc:"The token's public half, with which a bearer token starts."`
	KeyID       string     `json:"-"` // of the server key that its secrets follow from
	AccountID   int64      `json:"-"`
	Account     *User      `bun:"rel:belongs-to,join:account_id=id" json:"-" lazr:"account" doc:"Whose it is."`
	Consumer    string     `json:"consumer" lazr:"consumer,filterable" example:"personal" doc:"The application that it was given to, or personal."`
	Description string     `json:"description" lazr:"description" doc:"What its owner says that it is for."`
	Level       Level      `json:"level" lazr:"level,filterable" example:"READ_PRIVATE" doc:"How much of the account's rights it has."`
	Scopes      string     `json:"scopes" lazr:"scopes" doc:"The scopes that confine it, if any, with spaces between."`
	Created     time.Time  `json:"date_created" lazr:"date_created,sortable,filterable" doc:"When it was made."`
	Expires     *time.Time `json:"date_expires" lazr:"date_expires,sortable,filterable" doc:"When it expires, if ever."`
	LastUsed    *time.Time `json:"date_last_used" lazr:"date_last_used,sortable,filterable" doc:"When it was last used, to within five minutes, if ever."`
}

// Expired reports whether the token's lifetime is over.
func (t *Token) Expired() bool { return t.Expires != nil && !t.Expires.After(time.Now()) }

// summary is a sentence for the record of events.
func (t *Token) summary() string {
	return fmt.Sprintf("Token %s for %q, with %s.", t.Key, cmp.Or(t.Description, t.Consumer), strings.TrimSpace(string(t.Level)+" "+t.Scopes))
}

// Tokens lists the named account's tokens, newest first.
func (a *Accounts) Tokens(ctx context.Context, name string) ([]*Token, error) {
	user, err := a.named(ctx, name)
	if err != nil {
		return nil, err
	}
	if !a.db.Writing(ctx) {
		a.writeUses()
	}
	tokens := []*Token{}
	err = a.db.Bun(ctx).NewSelect().Model(&tokens).Relation("Account").Where("account_id = ?", user.ID).Order("token.created DESC").Scan(ctx)
	return tokens, err
}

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

func checkScopes(scopes []string) error {
	if slices.ContainsFunc(scopes, func(scope string) bool { return !visibleASCII.MatchString(scope) }) {
		return lazr.Invalid("scope", "Must be ASCII with no spaces.")
	}
	return nil
}

// CreateToken makes a token for the named account. A disabled one is a [lazr.Conflict].
func (a *Accounts) CreateToken(ctx context.Context, name string, options TokenOptions) (credentials Credentials, err error) {
	if options.Level, err = ParseLevel(string(cmp.Or(options.Level, WritePrivate))); err != nil {
		return credentials, err
	}
	if err := checkLabel("description", options.Description); err != nil {
		return credentials, err
	}
	if options.Lifetime < 0 {
		return credentials, lazr.Invalid("lifetime", "Must not be negative.")
	}
	if err := checkScopes(options.Scopes); err != nil {
		return credentials, err
	}
	err = a.withAccount(ctx, name, func(ctx context.Context, user *account) error {
		if user.disabled() {
			return errDisabled(http.StatusConflict, name)
		}
		issued := newToken(personalConsumer, options)
		credentials = a.credentialsOf(issued)
		return a.issue(ctx, user, issued)
	})
	if err != nil {
		return Credentials{}, err
	}
	return credentials, nil
}

func newToken(consumer string, options TokenOptions) *Token {
	t := &Token{
		Key: newKey(), Consumer: consumer, Description: options.Description,
		Level: options.Level, Scopes: strings.Join(options.Scopes, " "), Created: time.Now(),
	}
	if options.Lifetime > 0 {
		t.Expires = new(t.Created.Add(options.Lifetime))
	}
	return t
}

// issue stores and records a new token, within a transaction.
func (a *Accounts) issue(ctx context.Context, user *account, t *Token) error {
	t.AccountID, t.KeyID = user.ID, a.key.id
	if err := a.insert(ctx, t); err != nil {
		return fmt.Errorf("storing a token: %w", err)
	}
	return a.record(ctx, tokenGranted, user.Name, t.summary())
}

func (a *Accounts) credentialsOf(t *Token) Credentials {
	return Credentials{t.Consumer, t.Key, a.key.tokenSecret(t.Key), a.key.bearer(t.Key)}
}

// keyLength is that of the public half of a token or a request token.
const keyLength = 20

func newKey() string { return rand.Text()[:keyLength] }

func isKey(text string) bool { return len(text) == keyLength && codec.CheckStorable(text) == nil }
