package oidc

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/signin"
)

// identity is someone as a provider knows them.
type identity struct{ issuer, subject string }

func (i identity) String() string { return fmt.Sprintf("%q at %s", i.subject, i.issuer) }

// tie is an identity's account, as it is now.
type tie struct {
	accountID                     int64 // 0 if it was deleted
	name                          string
	admin, adminByClaim, disabled bool
}

func (i identity) lookUp(ctx context.Context, instance *app.Instance) (t tie, found bool, err error) {
	found, err = instance.DB.Lookup(ctx, `SELECT coalesce(id, 0), coalesce(name, ''), coalesce(admin, FALSE), admin_by_claim, disabled_since IS NOT NULL
		FROM lazr_oidc_identities LEFT JOIN lazr_accounts ON id = account_id WHERE issuer = ? AND subject = ?`,
		[]any{i.issuer, i.subject}, &t.accountID, &t.name, &t.admin, &t.adminByClaim, &t.disabled)
	return t, found, err
}

// tieTo gives the identity to the named account. Call it in a transaction.
func (i identity) tieTo(ctx context.Context, instance *app.Instance, name string) error {
	_, err := instance.DB.Bun(ctx).ExecContext(ctx, `INSERT INTO lazr_oidc_identities (issuer, subject, account_id, admin_by_claim)
		SELECT ?, ?, id, FALSE FROM lazr_accounts WHERE name = ?
		ON CONFLICT (issuer, subject) DO UPDATE SET account_id = excluded.account_id, admin_by_claim = FALSE`, i.issuer, i.subject, name)
	if err != nil {
		return err
	}
	return signin.Of(instance.Service).RecordChange(ctx, name, fmt.Sprintf("Tied to %v.", i))
}

// accountOf returns the identity's account, which it makes on first sight. A deleted one is
// refused with the given status.
func (p *party) accountOf(ctx context.Context, who identity, said claims, refusal int) (tie, error) {
	t, found, err := who.lookUp(ctx, p.instance)
	if err == nil && !found {
		if err = p.enrol(ctx, who, said); err == nil {
			t, _, err = who.lookUp(ctx, p.instance)
		}
	}
	if err == nil && t.accountID == 0 {
		err = lazr.Errorf(refusal, "Your account here was deleted. This service's operator can give you another.")
	}
	return t, err
}

// enrol makes an account under the first name that the accounts and the app both accept.
func (p *party) enrol(ctx context.Context, who identity, said claims) (err error) {
	add := func(name, email string) error {
		return p.instance.DB.Write(ctx, func(ctx context.Context) error {
			if _, found, err := who.lookUp(ctx, p.instance); err != nil || found { // another request came first
				return err
			}
			if err := p.instance.AddUser(ctx, accounts.NewAccount{Name: name}, email); err != nil {
				return err
			}
			return who.tieTo(ctx, p.instance, name)
		})
	}
	for _, name := range said.names() {
		if err = add(name, said.verifiedEmail()); faults(err, "email") {
			err = add(name, "")
		}
		if refusal, _ := errors.AsType[*lazr.Error](err); refusal == nil || refusal.Status != http.StatusConflict && !faults(err, "name") {
			break
		}
	}
	return err
}

// faults reports whether an error blames a field.
func faults(err error, field string) bool {
	refusal, refused := errors.AsType[*lazr.Error](err)
	return refused && slices.ContainsFunc(refusal.Faults, func(fault lazr.Fault) bool { return fault.Name == field })
}

// followClaim grants administration, or takes away what it granted. One that an operator gave stays.
func (p *party) followClaim(ctx context.Context, who identity, claimed bool) error {
	return p.instance.DB.Write(ctx, func(ctx context.Context) error {
		t, _, err := who.lookUp(ctx, p.instance)
		switch {
		case err != nil || t.disabled:
			return err
		case claimed && !t.admin:
			err = p.instance.Accounts.SetAdmin(ctx, t.name, true)
		case !claimed && t.adminByClaim:
			err = p.accounts.Demote(ctx, t.name)
		default:
			return nil
		}
		if err == nil {
			_, err = p.instance.DB.Bun(ctx).ExecContext(ctx,
				"UPDATE lazr_oidc_identities SET admin_by_claim = ? WHERE issuer = ? AND subject = ?", claimed, who.issuer, who.subject)
		}
		return err
	})
}
