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

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
)

// Level is how much of its account's rights a token has.
type Level string

// The levels, by Launchpad's names.
const (
	ReadPublic   Level = "READ_PUBLIC"
	WritePublic  Level = "WRITE_PUBLIC"
	ReadPrivate  Level = "READ_PRIVATE"
	WritePrivate Level = "WRITE_PRIVATE"

	// desktopIntegration is WritePrivate for every program on one computer.
	desktopIntegration Level = "DESKTOP_INTEGRATION"
	// unauthorized is a request that was refused.
	unauthorized Level = "UNAUTHORIZED"
)

func ordinaryLevels() []Level { return []Level{ReadPublic, WritePublic, ReadPrivate, WritePrivate} }

// ParseLevel reads a level's name in any letter case.
func ParseLevel(name string) (Level, error) {
	if level := Level(strings.ToUpper(name)); slices.Contains(ordinaryLevels(), level) {
		return level, nil
	}
	return "", lazr.Invalid("level", "Use %s, %s, %s or %s.", ReadPublic, WritePublic, ReadPrivate, WritePrivate)
}

func (l Level) writes() bool { return l == WritePublic || l == WritePrivate || l == desktopIntegration }
func (l Level) private() bool {
	return l == ReadPrivate || l == WritePrivate || l == desktopIntegration
}

// levelChoice is a level as pages and clients show it.
type levelChoice struct {
	Value Level  `json:"value"`
	Title string `json:"title"`
	Doc   string `json:"-"`
}

func (l Level) choice() levelChoice {
	switch l {
	case ReadPublic:
		return levelChoice{l, "Read public data", "It sees only what anyone can see."}
	case WritePublic:
		return levelChoice{l, "Change public data", "It can change what you can, but sees nothing private."}
	case ReadPrivate:
		return levelChoice{l, "Read everything", "It sees all that you can, and changes nothing."}
	case WritePrivate:
		return levelChoice{l, "Change everything", "It can do all that you can."}
	case desktopIntegration:
		return levelChoice{l, "Integrate the whole computer", "Every program on that computer can do all that you can."}
	default:
		return levelChoice{l, "No access", ""}
	}
}

func choicesOf(levels []Level) []levelChoice {
	choices := make([]levelChoice, len(levels))
	for i, level := range levels {
		choices[i] = level.choice()
	}
	return choices
}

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

// maxLabel is the most bytes in a token's description or a consumer's key.
const maxLabel = 200

var scopeSyntax = regexp.MustCompile(`^[!-~]+$`)

// CreateToken makes a token for the named account.
func (a *Accounts) CreateToken(ctx context.Context, name string, options TokenOptions) (credentials Credentials, err error) {
	if options.Level, err = ParseLevel(string(cmp.Or(options.Level, WritePrivate))); err != nil {
		return credentials, err
	}
	switch {
	case len(options.Description) > maxLabel || codec.CheckStorable(options.Description) != nil:
		return credentials, lazr.Invalid("description", "Must be text of at most %d bytes.", maxLabel)
	case options.Lifetime < 0:
		return credentials, lazr.Invalid("lifetime", "Must not be negative.")
	case slices.ContainsFunc(options.Scopes, func(scope string) bool { return !scopeSyntax.MatchString(scope) }):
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
		Key: newKey(), AccountID: accountID, Consumer: consumer, Description: options.Description,
		Level: options.Level, Scopes: strings.Join(options.Scopes, " "), Created: time.Now(),
	}
	if options.Lifetime > 0 {
		issued.Expires = new(issued.Created.Add(options.Lifetime))
	}
	if err := a.insert(ctx, issued); err != nil {
		return Credentials{}, fmt.Errorf("storing a token: %w", err)
	}
	return Credentials{consumer, issued.Key, a.derive("token", issued.Key), a.bearer(issued.Key)}, nil
}

func newKey() string { return rand.Text()[:20] }

func (a *Accounts) bearer(key string) string { return key + "." + a.derive("bearer", key) }
