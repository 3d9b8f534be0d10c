// Package accounts gives a service users, passwords, tokens and OAuth 1.0, with the
// pages where people sign in, approve applications and manage their tokens.
//
// Every secret is derived from one server key, so a copy of the database alone
// yields no usable token, cookie or password.
package accounts

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"database/sql"
	"embed"
	"encoding/base32"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"time"
	"unicode/utf8"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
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
}

// Accounts holds a service's users and their credentials. It is a
// [lazr.CookieAuthenticator].
type Accounts struct {
	db      *store.DB
	secret  []byte
	log     *slog.Logger
	pages   *pages
	hashing chan struct{} // a place for each password being hashed, which takes much memory
}

const minSecret = 32

// New returns the accounts in a database that has had [Migrations].
func New(db *store.DB, config Config) (*Accounts, error) {
	if length := utf8.RuneCountInString(config.Secret); length < minSecret {
		return nil, fmt.Errorf("the server key has %d characters; it needs at least %d", length, minSecret)
	}
	pages, err := loadPages(config.Title)
	if err != nil {
		return nil, err
	}
	return &Accounts{db, []byte(config.Secret), cmp.Or(config.Logger, slog.Default()), pages, make(chan struct{}, 2)}, nil
}

// derive returns a secret that follows from the server key. It has only letters and
// digits, since clients escape anything else inconsistently.
func (a *Accounts) derive(purpose, subject string) string {
	mac := hmac.New(sha256.New, a.secret)
	mac.Write([]byte(purpose + "\x00" + subject))
	return base32.StdEncoding.EncodeToString(mac.Sum(nil)[:30])
}

// CheckKey logs a warning if the database has been used with another server key,
// whose tokens will then fail.
func (a *Accounts) CheckKey(ctx context.Context) error {
	fingerprint := a.derive("fingerprint", "")
	var first string
	err := a.db.Bun(ctx).QueryRowContext(ctx, "SELECT fingerprint FROM lazr_server_keys").Scan(&first)
	if errors.Is(err, sql.ErrNoRows) {
		return a.execute(ctx, "INSERT INTO lazr_server_keys SELECT ? WHERE NOT EXISTS (SELECT 1 FROM lazr_server_keys)", fingerprint)
	}
	if err == nil && first != fingerprint {
		a.log.WarnContext(ctx, "the server key is not the one that this database was first used with: tokens made with another key will fail")
	}
	return err
}

// execute runs one statement that writes.
func (a *Accounts) execute(ctx context.Context, statement string, args ...any) error {
	return a.db.Write(ctx, func(ctx context.Context) error {
		_, err := a.db.Bun(ctx).ExecContext(ctx, statement, args...)
		return err
	})
}

func (a *Accounts) insert(ctx context.Context, row any) error {
	return a.db.Write(ctx, func(ctx context.Context) error {
		_, err := a.db.Bun(ctx).NewInsert().Model(row).Exec(ctx)
		return err
	})
}

// expiredTokenMemory is how long an expired token is still told from an unknown one.
const expiredTokenMemory = 30 * 24 * time.Hour

// Prune removes what has expired. Call it every hour or so.
func (a *Accounts) Prune(ctx context.Context) error {
	for table, grace := range map[string]time.Duration{
		"lazr_nonces": 0, "lazr_sessions": 0, "lazr_guesses": 0, "lazr_request_tokens": requestTokenLifetime, "lazr_tokens": expiredTokenMemory,
	} {
		if err := a.execute(ctx, "DELETE FROM ? WHERE expires < ?", bun.Ident(table), time.Now().Add(-grace)); err != nil {
			return err
		}
	}
	return nil
}

type account struct {
	bun.BaseModel `bun:"table:lazr_accounts,alias:account"`

	ID           int64 `bun:",pk,autoincrement"`
	Name         string
	Admin        bool
	PasswordHash string // empty if they cannot sign in
	Created      time.Time
}

// caller is the account with all its rights.
func (u *account) caller() lazr.Caller {
	return lazr.Caller{ID: u.ID, Name: u.Name, Admin: u.Admin, Write: true, Private: true}
}

// NewAccount is an account to add. With no password it can only use tokens.
type NewAccount struct {
	Name     string
	Password string
	Admin    bool
}

var nameSyntax = regexp.MustCompile(`^[a-z0-9][a-z0-9-]{0,63}$`)

// Add makes an account, in the context's transaction if there is one.
func (a *Accounts) Add(ctx context.Context, details NewAccount) (caller lazr.Caller, err error) {
	if !nameSyntax.MatchString(details.Name) {
		return caller, lazr.Invalid("name", "Use at most 64 lower-case letters, digits and hyphens, and do not start with a hyphen.")
	}
	user := &account{Name: details.Name, Admin: details.Admin, Created: time.Now()}
	if details.Password != "" {
		if user.PasswordHash, err = a.hashNewPassword(details.Password); err != nil {
			return caller, err
		}
	}
	err = a.db.Write(ctx, func(ctx context.Context) error {
		if _, err := a.named(ctx, user.Name); !lazr.IsNotFound(err) {
			return cmp.Or(err, lazr.Conflict("There is already an account named %q.", user.Name))
		}
		return a.insert(ctx, user)
	})
	return user.caller(), err
}

func (a *Accounts) named(ctx context.Context, name string) (*account, error) {
	user, err := new(account), sql.ErrNoRows
	if nameSyntax.MatchString(name) {
		err = a.db.Bun(ctx).NewSelect().Model(user).Where("name = ?", name).Scan(ctx)
	}
	if errors.Is(err, sql.ErrNoRows) {
		err = lazr.NotFound("There is no account named %q.", name)
	}
	return user, err
}

// Caller returns the named account with all its rights, or a [lazr.NotFound] error.
func (a *Accounts) Caller(ctx context.Context, name string) (lazr.Caller, error) {
	user, err := a.named(ctx, name)
	if err != nil {
		return lazr.Caller{}, err
	}
	return user.caller(), nil
}
