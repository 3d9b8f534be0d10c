package accounts

import (
	"context"
	"database/sql"
	"errors"
	"net/url"
	"time"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
)

// spentCodeMemory is how long after its expiry a code's second use is still noticed.
const spentCodeMemory = 24 * time.Hour

// authorization is an application's request for access: a code once it is approved, or a
// device's request from its start. It is kept after the exchange, to notice a second one.
type authorization struct {
	bun.BaseModel `bun:"table:lazr_authorizations,alias:asked"`

	Key       string `bun:",pk"`
	ClientID  string
	Levels    []Level // for the user to choose from
	Scopes    string
	Resources audience
	Expires   time.Time

	// These are a code's. The URI is empty if the request left it out.
	RedirectURI string `bun:"redirect_uri"`
	Challenge   string

	// These are a device's.
	UserCodeDigest string `bun:",nullzero"`
	Network        string
	Polls          int

	AccountID *int64
	decision
	TokenKey string // empty until it is exchanged
}

// newAuthorization reads what an application asks for.
func (a *Accounts) newAuthorization(ctx context.Context, client *Application, grant string, params url.Values) (_ *authorization, err error) {
	if err := client.mayUse(grant); err != nil {
		return nil, err
	}
	asked := &authorization{Key: newKey(), ClientID: client.ClientID}
	if asked.Levels, asked.Scopes, err = a.readScope(params.Get("scope"), client.Level, client.Scopes); err != nil {
		return nil, err
	}
	asked.Resources, err = a.readResources(ctx, params, "")
	return asked, err
}

// findAuthorization returns nil if none meets the condition.
func (a *Accounts) findAuthorization(ctx context.Context, condition string, args ...any) (*authorization, error) {
	found := new(authorization)
	err := a.db.Bun(ctx).NewSelect().Model(found).Where(condition, args...).Scan(ctx)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	}
	return found, err
}

// formFor asks a user about the request, and sends their decision to an address.
func (asked *authorization) formFor(ctx context.Context, client *Application, action string) reviewForm {
	return reviewForm{
		Consumer: client.Name, Registered: !client.SelfRegistered, Action: action,
		Scopes: asked.Scopes, Resources: asked.Resources.urls(ctx), Access: newAccessForm(asked.Levels, nil),
	}
}

// settle takes the caller's decision from a review's form, within a transaction. It does not store the request.
func (a *Accounts) settle(ctx context.Context, asked *authorization, client *Application, form url.Values) error {
	if err := asked.read(asked.Levels, form); err != nil {
		return err
	}
	asked.AccountID = new(lazr.CallerOf(ctx).ID)
	if client.SelfRegistered && asked.Level != unauthorized {
		if err := a.execute(ctx, "UPDATE lazr_applications SET network = NULL, expires = NULL WHERE client_id = ?", client.ClientID); err != nil {
			return err
		}
	}
	return a.recordReview(ctx, client.Name, asked.Level)
}
