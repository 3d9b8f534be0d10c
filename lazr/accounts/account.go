package accounts

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"net/http"
	"regexp"
	"time"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
)

type account struct {
	bun.BaseModel `bun:"table:lazr_accounts,alias:account"`

	ID            int64 `bun:",pk,autoincrement"`
	Name          string
	Admin         bool
	PasswordHash  string // empty if they cannot sign in
	KeyID         string // of the server key that the hash was made with
	Created       time.Time
	DisabledSince *time.Time
}

func (u *account) disabled() bool { return u.DisabledSince != nil }

func errDisabled(status int, name string) error {
	return lazr.Errorf(status, "The account %s is disabled.", name)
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

// Add makes an account, in the context's transaction if there is one. A name that is
// taken, or was a deleted account's, is a [lazr.Conflict].
func (a *Accounts) Add(ctx context.Context, details NewAccount) (caller lazr.Caller, err error) {
	hash, err := a.vet(ctx, details)
	if err != nil {
		return caller, err
	}
	return a.addVetted(ctx, details, hash)
}

// vet checks a new account's details, and returns the hash of any password. It is slow.
func (a *Accounts) vet(ctx context.Context, details NewAccount) (hash string, err error) {
	if !nameSyntax.MatchString(details.Name) {
		return "", lazr.Invalid("name", "Use at most 64 lower-case letters, digits and hyphens, and do not start with a hyphen.")
	}
	if details.Password == "" {
		return "", nil
	}
	return a.hashNewPassword(ctx, details.Password)
}

func (a *Accounts) addVetted(ctx context.Context, details NewAccount, hash string) (caller lazr.Caller, err error) {
	var user account
	err = a.db.Write(ctx, func(ctx context.Context) error {
		if _, err := a.named(ctx, details.Name); !lazr.IsNotFound(err) {
			return cmp.Or(err, lazr.Conflict("There is already an account named %q.", details.Name))
		}
		if deleted, err := a.wasDeleted(ctx, details.Name); err != nil || deleted {
			return cmp.Or(err, lazr.Conflict("The account %q was deleted, and a name is never used again.", details.Name))
		}
		user = account{Name: details.Name, Admin: details.Admin, PasswordHash: hash, KeyID: a.key.id, Created: time.Now()}
		if err := a.insert(ctx, &user); err != nil {
			return err
		}
		if user.Admin {
			return a.record(ctx, accountAdded, user.Name, "As an administrator.")
		}
		return a.record(ctx, accountAdded, user.Name, "")
	})
	if err != nil {
		return caller, err
	}
	return user.caller(), nil
}

// named returns a blank account beside an error.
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

// Caller returns the named account with all its rights, or a [lazr.NotFound] error. A
// disabled account is an error of status 401.
func (a *Accounts) Caller(ctx context.Context, name string) (lazr.Caller, error) {
	user, err := a.named(ctx, name)
	if err != nil {
		return lazr.Caller{}, err
	}
	if user.disabled() {
		return lazr.Caller{}, errDisabled(http.StatusUnauthorized, name)
	}
	return user.caller(), nil
}
