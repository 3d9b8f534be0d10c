package mail

import (
	"context"
	"slices"

	"github.com/gantry-ws/gantry/lazr"
)

// inviteToReset writes only to an address that has an account. The page does not wait, or its
// time and the server's refusals would tell which do.
func (o *office) inviteToReset(ctx context.Context, line line, i invitation, h holders) error {
	o.sending.Go(func() {
		if i.Accounts = h.resettable; len(i.Accounts) == 0 {
			line.close()
			return
		}
		_ = o.post(ctx, line, i, "reset") // it logs a failure
	})
	return nil
}

func (o *office) resetPassword(ctx context.Context, f form, hash string) error {
	return o.spend(ctx, reset, f.Token, func(ctx context.Context, _ string, h holders) error {
		if !slices.Contains(h.resettable, f.Name) {
			return lazr.Invalid("name", "This link is not for that account.")
		}
		ctx, err := o.instance.ContextAs(ctx, f.Name)
		if err == nil && f.RevokeTokens {
			_, err = o.instance.Accounts.RevokeTokens(ctx, f.Name)
		}
		if err != nil {
			return err
		}
		return o.accounts.StorePassword(ctx, f.Name, hash)
	})
}
