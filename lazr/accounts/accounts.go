// Package accounts gives a service users, passwords, tokens, OAuth 1.0 and OAuth 2, with the
// pages where people sign in, approve applications and manage their tokens.
//
// Every secret depends on one server key, so a copy of the database alone yields no
// usable token, cookie or password.
package accounts

import (
	"cmp"
	"context"
	"embed"
	"fmt"
	"log/slog"
	"time"
	"unicode/utf8"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/recall"
	"github.com/gantry-ws/gantry/lazr/internal/signin"
	"github.com/gantry-ws/gantry/lazr/store"
)

//go:embed migrations
var migrations embed.FS

// Migrations returns the package's tables. Other tables may refer to lazr_accounts (id).
func Migrations() store.Migrations { return store.Migrations{Name: "accounts", Files: migrations} }

// Config is what [New] needs besides a database.
type Config struct {
	Secret string       // the server key: any text of 32 characters or more
	Title  string       // the service's, for the pages
	Logger *slog.Logger // slog.Default() if nil
	// OpenRegistration lets OAuth 2 clients register themselves, as in RFC 7591.
	OpenRegistration bool
}

// Accounts holds a service's users and their credentials. It is a
// [lazr.CookieAuthenticator].
type Accounts struct {
	db       *store.DB
	key      serverKey
	log      *slog.Logger
	pages    *pages
	offers   signin.Offers
	hashing  chan struct{} // a place for each password being hashed, which takes much memory
	guessing turns
	uses     uses
	tokens   *recall.Memo[string, *Token] // by key
	onDelete []func(context.Context, lazr.Caller) error
	service  *lazr.Service // nil until Mount

	openRegistration bool
}

const (
	minSecret     = 32
	maxHashing    = 2
	maxKeptTokens = 4096
)

// New returns the accounts in a database that has had [Migrations].
func New(db *store.DB, config Config) (*Accounts, error) {
	if length := utf8.RuneCountInString(config.Secret); length < minSecret {
		return nil, fmt.Errorf("the server key has %d characters; it needs at least %d", length, minSecret)
	}
	pages, err := loadPages(config.Title)
	if err != nil {
		return nil, err
	}
	a := &Accounts{
		db: db, tokens: recall.NewMemo[string, *Token](maxKeptTokens), key: newServerKey(config.Secret), log: cmp.Or(config.Logger, slog.Default()),
		pages: pages, hashing: make(chan struct{}, maxHashing), guessing: newTurns(), openRegistration: config.OpenRegistration,
	}
	if db != nil {
		db.OnClose(a.writeUses)
	}
	return a, nil
}

// actingAs returns a context whose changes are a caller's.
func (a *Accounts) actingAs(ctx context.Context, caller lazr.Caller) context.Context {
	if a.service == nil {
		return ctx
	}
	return a.service.Context(ctx, caller)
}

// execute runs one statement that writes.
func (a *Accounts) execute(ctx context.Context, statement string, args ...any) error {
	_, err := a.change(ctx, statement, args...)
	return err
}

// change is execute, and also reports whether the statement changed any row.
func (a *Accounts) change(ctx context.Context, statement string, args ...any) (bool, error) {
	var rows int64
	err := a.db.Write(ctx, func(ctx context.Context) error {
		result, err := a.db.Bun(ctx).ExecContext(ctx, statement, args...)
		if err == nil {
			rows, err = result.RowsAffected()
		}
		return err
	})
	return rows > 0, err
}

func (a *Accounts) insert(ctx context.Context, row any) error {
	return a.db.Write(ctx, func(ctx context.Context) error {
		_, err := a.db.Bun(ctx).NewInsert().Model(row).Exec(ctx)
		return err
	})
}

// expiredTokenMemory is how long an expired token is still told from an unknown one.
const expiredTokenMemory = 30 * 24 * time.Hour

// Prune removes what has expired, and events that are over 400 days old. Call it every hour or so.
func (a *Accounts) Prune(ctx context.Context) error {
	for table, grace := range map[string]time.Duration{
		"lazr_nonces": 0, "lazr_sessions": 0, "lazr_guesses": 0, "lazr_request_tokens": requestTokenLifetime, "lazr_tokens": expiredTokenMemory,
		"lazr_authorizations": spentCodeMemory, "lazr_applications": 0,
	} {
		if err := a.execute(ctx, "DELETE FROM ? WHERE expires < ?", bun.Ident(table), time.Now().Add(-grace)); err != nil {
			return err
		}
	}
	// An access token tells its own expiry, so its grant need not be remembered.
	err := a.execute(ctx, "DELETE FROM lazr_tokens WHERE client_id IS NOT NULL AND (expires < ? OR coalesce(last_used, created) < ?)",
		time.Now(), time.Now().Add(-refreshLifetime))
	if err != nil {
		return err
	}
	return a.execute(ctx, "DELETE FROM lazr_account_events WHERE date < ?", time.Now().Add(-eventMemory))
}
