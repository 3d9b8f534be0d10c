package mail

import (
	"context"

	"github.com/gantry-ws/gantry/lazr/accounts"
)

// inviteToSignUp writes either way, so only the address's owner learns whether it has an account.
func (o *office) inviteToSignUp(ctx context.Context, line line, i invitation, h holders) error {
	if i.Accounts = h.all; len(h.all) > 0 {
		return o.post(ctx, line, i, "signed-up")
	}
	return o.post(ctx, line, i, "sign-up")
}

// signUp makes the account. Nothing is made or reserved before, so a stranger can neither hold a
// name nor leave a password waiting for the address's owner to confirm.
func (o *office) signUp(ctx context.Context, f form, hash string) error {
	return o.spend(ctx, signUp, f.Token, func(ctx context.Context, address string, _ holders) error {
		if err := o.instance.AddUser(ctx, accounts.NewAccount{Name: f.Name}, address); err != nil {
			return err
		}
		return o.accounts.StorePassword(ctx, f.Name, hash)
	})
}
