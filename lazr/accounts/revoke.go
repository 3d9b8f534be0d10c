package accounts

import (
	"context"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
)

// RevokeToken ends one of the named account's tokens, on every server at once. It takes
// [Credentials.Token], or a bearer, access or refresh token.
// It returns a [lazr.NotFound] error if the account has no such token.
func (a *Accounts) RevokeToken(ctx context.Context, name, token string) error {
	return a.withAccount(ctx, name, func(ctx context.Context, user *account) (err error) {
		var revoked int
		if key := keyIn(token); isKey(key) {
			revoked, err = a.revoke(ctx, "", "token.key = ? AND account_id = ?", key, user.ID)
		}
		if err == nil && revoked == 0 {
			return lazr.NotFound("There is no such token. It may have been revoked already.")
		}
		return err
	})
}

// RevokeTokens ends all of the named account's tokens, and returns how many there were. It also
// withdraws the approvals that applications have yet to exchange for one.
func (a *Accounts) RevokeTokens(ctx context.Context, name string) (revoked int, err error) {
	err = a.withAccount(ctx, name, func(ctx context.Context, user *account) (err error) {
		if revoked, err = a.revoke(ctx, "", "account_id = ?", user.ID); err != nil {
			return err
		}
		return a.execute(ctx, "DELETE FROM lazr_request_tokens WHERE account_id = ?0; DELETE FROM lazr_authorizations WHERE account_id = ?0", user.ID)
	})
	return revoked, err
}

// revoke deletes and records the tokens that meet a condition, within a transaction. The
// reason, if any, is a sentence for the record.
func (a *Accounts) revoke(ctx context.Context, reason, condition string, args ...any) (int, error) {
	var tokens []*Token
	if err := a.db.Bun(ctx).NewSelect().Model(&tokens).Relation("Account").Where(condition, args...).Order("token.created").Scan(ctx); err != nil {
		return 0, err
	}
	for _, t := range tokens {
		if err := a.execute(ctx, "DELETE FROM lazr_tokens WHERE key = ?", t.Key); err != nil {
			return 0, err
		}
		if err := a.record(ctx, tokenRevoked, t.Account.Name, strings.TrimSpace(t.summary()+" "+reason)); err != nil {
			return 0, err
		}
	}
	return len(tokens), nil
}
