package accounts

import (
	"context"
	"errors"
	"net/http"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/front"
)

// DeclareAdministration lets administrators manage accounts through the API, in the collections
// user_accounts, account_events and oauth_applications. Nothing there changes a password, or makes
// a token or a secret. The service must be given to [Accounts.Mount], as package app does.
func DeclareAdministration(api *lazr.API) {
	lastAdmin := lazr.Fails(http.StatusConflict, "The account is the last administrator.")
	lazr.Collection[User](api, "user_accounts", lazr.Doc("Every account, for administrators."), newAccountFactory())
	lazr.Entry[User](api, "user_account", "/user_accounts/{name}",
		lazr.Doc("An account, as administrators see it."),
		lazr.Visible(lazr.Admins),
		lazr.Editable(lazr.Admins),
		lazr.Scoped("tokens", (*User).tokens, lazr.Doc("The account's tokens, newest first.")),
		lazr.Scoped("events", (*User).events, lazr.Doc("What has happened to the account, newest first.")),
		lazr.Write("disable", manage((*Accounts).Disable), lastAdmin,
			lazr.Doc("Shut the account out at once, and sign its browsers out. Its tokens are kept.")),
		lazr.Write("enable", manage((*Accounts).Enable), lazr.Doc("Let a disabled account in again.")),
		lazr.Write("promote", manage(func(a *Accounts, ctx context.Context, name string) error { return a.SetAdmin(ctx, name, true) }),
			lazr.Doc("Make the account an administrator.")),
		lazr.Write("demote", manage(func(a *Accounts, ctx context.Context, name string) error { return a.SetAdmin(ctx, name, false) }), lastAdmin,
			lazr.Doc("Take administration away from the account.")),
		lazr.WriteReturning("revokeTokens", (*User).revokeTokens, lazr.Doc("Revoke all of the account's tokens, and say how many there were.")),
		lazr.Destructor(func(u *User, ctx context.Context) error { return manage((*Accounts).Delete)(u, ctx, lazr.None{}) },
			lazr.Doc("Delete the account and its tokens. Its name is never used again."),
			lazr.Fails(http.StatusConflict, "The account is the last administrator, or something still refers to it.")),
	)
	lazr.Entry[Token](api, "account_token", "/user_accounts/{account.name}/+token/{key}",
		lazr.Doc("A token, without its secrets."),
		lazr.Visible(lazr.Admins),
		lazr.Editable(lazr.Admins),
		lazr.Destructor((*Token).revoke, lazr.Doc("Revoke the token, on every server at once.")),
	)
	lazr.Collection[Event](api, "account_events",
		lazr.Doc("Sign-ins, grants, revocations and changes to accounts, newest first, for administrators."),
		lazr.Content(func(lazr.None, context.Context) (lazr.List[Event], error) { return latestEvents(), nil }),
	)
	lazr.Entry[Event](api, "account_event", "/account_events/{ID}",
		lazr.Doc("A sign-in, or a change to an account or to its access. It is kept for 400 days."),
		lazr.Visible(lazr.Admins),
	)
	lazr.Collection[Application](api, "oauth_applications",
		lazr.Doc("The OAuth 2 clients, for administrators."),
		lazr.Factory("register", applications.register, lazr.Allow(lazr.Admins), lazr.Doc("Register a client that has no secret, and acts for the users who approve it.")),
		lazr.CreateBy("register"),
	)
	lazr.Entry[Application](api, "oauth_application", "/oauth_applications/{client_id}",
		lazr.Doc("An OAuth 2 client, without its secret."),
		lazr.Visible(lazr.Admins),
		lazr.Editable(lazr.Admins),
		lazr.Destructor((*Application).remove, lazr.Doc("Remove the client, and revoke its tokens.")),
	)
}

// mountedOn returns the accounts of the context's service, which declarations are made too early to know.
func mountedOn(ctx context.Context) (*Accounts, error) {
	a, mounted := front.ServerOf(ctx).Accounts.(*Accounts)
	if !mounted {
		return nil, errors.New("accounts: DeclareAdministration needs the service to be given to Accounts.Mount")
	}
	return a, nil
}

func errPublicToken() error { return lazr.Forbidden("This token may not write private data.") }

// manage makes an operation of a method that takes an account's name.
func manage(method func(*Accounts, context.Context, string) error) func(*User, context.Context, lazr.None) error {
	return func(u *User, ctx context.Context, _ lazr.None) error {
		a, err := mountedOn(ctx)
		if err != nil {
			return err
		}
		return method(a, ctx, u.Name)
	}
}

func (u *User) tokens() lazr.List[Token] {
	return lazr.Select[Token]().Where("account_id = ?", u.ID).OrderBy("-created")
}

func (u *User) events() lazr.List[Event] { return latestEvents().Where("account = ?", u.Name) }

func latestEvents() lazr.List[Event] { return lazr.Select[Event]().OrderBy("-id") }

func (u *User) revokeTokens(ctx context.Context, _ lazr.None) (int, error) {
	a, err := mountedOn(ctx)
	if err != nil {
		return 0, err
	}
	return a.RevokeTokens(ctx, u.Name)
}

func (t *Token) revoke(ctx context.Context) error {
	a, err := mountedOn(ctx)
	if err != nil {
		return err
	}
	return a.RevokeToken(ctx, t.Account.Name, t.Key)
}

type applications struct{}

type publicClient struct {
	Name         string   `lazr:"name,required,like=name"`
	RedirectURIs []string `lazr:"redirect_uris" doc:"Where a user's browser may be sent with a code. With none, the client uses the device flow."`
}

func (applications) register(ctx context.Context, in publicClient) (*Application, error) {
	a, err := mountedOn(ctx)
	if err != nil {
		return nil, err
	}
	added, err := a.AddApplication(ctx, NewApplication{Name: in.Name, RedirectURIs: in.RedirectURIs})
	if err != nil {
		return nil, err
	}
	registered, err := lazr.Select[Application]().Where("client_id = ?", added.ClientID).First(ctx)
	if lazr.IsNotFound(err) {
		return nil, errPublicToken()
	}
	return registered, err
}

func (c *Application) remove(ctx context.Context) error {
	a, err := mountedOn(ctx)
	if err != nil {
		return err
	}
	return a.RemoveApplication(ctx, c.ClientID)
}
