package accounts

import (
	"context"
	"time"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
)

// User is an account as administrators see it.
type User struct {
	bun.BaseModel `bun:"table:lazr_accounts,alias:managed" json:"-"`

	ID            int64      `bun:",pk,autoincrement" json:"-"`
	Name          string     `json:"name" lazr:"name,sortable,filterable" example:"alice" doc:"The name to sign in with. It never changes, and is never used again."`
	Admin         bool       `json:"is_admin" lazr:"is_admin,filterable" doc:"Whether this is an administrator."`
	Created       time.Time  `json:"date_created" lazr:"date_created,sortable,filterable" doc:"When the account was made."`
	DisabledSince *time.Time `json:"date_disabled" lazr:"date_disabled,sortable,filterable" doc:"When the account was disabled, or null if it is enabled."`
}

// Users lists every account, by name.
func (a *Accounts) Users(ctx context.Context) ([]*User, error) {
	users := []*User{}
	err := a.db.Bun(ctx).NewSelect().Model(&users).Order("name").Scan(ctx)
	return users, err
}

// Disable shuts an account out, on every server at once, and signs its browsers out. Its
// tokens work again after [Accounts.Enable]. The last administrator is a [lazr.Conflict].
func (a *Accounts) Disable(ctx context.Context, name string) error {
	return a.withAccount(ctx, name, func(ctx context.Context, user *account) error {
		if user.disabled() {
			return nil
		}
		if err := a.spareLastAdmin(ctx, user); err != nil {
			return err
		}
		if err := a.execute(ctx, "DELETE FROM lazr_sessions WHERE account_id = ?", user.ID); err != nil {
			return err
		}
		return a.setColumn(ctx, user, "disabled_since", time.Now(), accountDisabled)
	})
}

// Enable undoes [Accounts.Disable].
func (a *Accounts) Enable(ctx context.Context, name string) error {
	return a.withAccount(ctx, name, func(ctx context.Context, user *account) error {
		if !user.disabled() {
			return nil
		}
		return a.setColumn(ctx, user, "disabled_since", nil, accountEnabled)
	})
}

// SetAdmin grants or removes administration, for the account's tokens and browsers too.
// Removing the last administrator is a [lazr.Conflict].
func (a *Accounts) SetAdmin(ctx context.Context, name string, admin bool) error {
	return a.withAccount(ctx, name, func(ctx context.Context, user *account) error {
		switch {
		case user.Admin == admin:
			return nil
		case admin:
			return a.setColumn(ctx, user, "admin", true, accountPromoted)
		}
		if err := a.spareLastAdmin(ctx, user); err != nil {
			return err
		}
		return a.setColumn(ctx, user, "admin", false, accountDemoted)
	})
}

// withAccount runs a function on the named account, in a transaction.
func (a *Accounts) withAccount(ctx context.Context, name string, change func(context.Context, *account) error) error {
	return a.db.Write(ctx, func(ctx context.Context) error {
		user, err := a.named(ctx, name)
		if err != nil {
			return err
		}
		return change(ctx, user)
	})
}

func (a *Accounts) withID(ctx context.Context, id int64) (*account, error) {
	user := new(account)
	return user, a.db.Bun(ctx).NewSelect().Model(user).Where("id = ?", id).Scan(ctx)
}

func (a *Accounts) setColumn(ctx context.Context, user *account, column bun.Ident, value any, kind EventKind) error {
	if err := a.execute(ctx, "UPDATE lazr_accounts SET ? = ? WHERE id = ?", column, value, user.ID); err != nil {
		return err
	}
	return a.record(ctx, kind, user.Name, "")
}

// spareLastAdmin refuses if the service would have no enabled administrator without this one.
func (a *Accounts) spareLastAdmin(ctx context.Context, user *account) error {
	if !user.Admin || user.disabled() {
		return nil
	}
	another, err := a.db.Lookup(ctx, "SELECT id FROM lazr_accounts WHERE admin AND disabled_since IS NULL AND id <> ? LIMIT 1", []any{user.ID}, new(int64))
	if err == nil && !another {
		return lazr.Conflict("%s is the last administrator. Make another first.", user.Name)
	}
	return err
}
