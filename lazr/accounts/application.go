package accounts

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/oauth2"
)

// The grant types of OAuth 2.
const (
	codeGrant    = "authorization_code"
	deviceGrant  = "urn:ietf:params:oauth:grant-type:device_code"
	machineGrant = "client_credentials"
	refreshGrant = "refresh_token"
)

const maxRedirects = 20

// Application is an OAuth 2 client. It holds no secret.
type Application struct {
	bun.BaseModel `bun:"table:lazr_applications,alias:application" json:"-"`

	ClientID       string    `bun:",pk" json:"client_id" lazr:"client_id" example:"MFYHA3DJMNQXI2LPNYQG" doc:"What the application names itself by."`
	Name           string    `json:"name" lazr:"name,sortable,filterable" example:"Phone app" doc:"The name that users are shown."`
	RedirectURIs   []string  `bun:"redirect_uris" json:"redirect_uris" lazr:"redirect_uris" doc:"Where a user's browser may be sent with a code."`
	GrantTypes     []string  `json:"grant_types" lazr:"grant_types" doc:"The flows that it may use."`
	Confidential   bool      `json:"is_confidential" lazr:"is_confidential,filterable" doc:"Whether it has a secret."`
	Level          Level     `json:"level" lazr:"level" example:"READ_PRIVATE" doc:"The most access that it can be given."`
	Scopes         string    `json:"scopes" lazr:"scopes" doc:"The scopes that confine all its tokens, if any, with spaces between."`
	AccountID      *int64    `json:"-"`
	Account        *User     `bun:"rel:belongs-to,join:account_id=id" json:"account" lazr:"account" doc:"Who it acts as with its own credentials, if anyone."`
	SelfRegistered bool      `json:"is_self_registered" lazr:"is_self_registered,filterable" doc:"Whether it registered itself, so that nobody vouches for its name."`
	Created        time.Time `json:"date_created" lazr:"date_created,sortable,filterable" doc:"When it was registered."`
}

// NewApplication is an OAuth 2 client to register. With neither a redirect URI nor an account,
// it is a command line that uses the device flow.
type NewApplication struct {
	Name string // shown to users
	// RedirectURIs allow the authorization code flow. One on loopback allows the device flow too.
	RedirectURIs []string
	// Confidential gives it a secret, which it must then always send.
	Confidential bool
	// Account gives it a secret too, with which it gets tokens of the named account and needs no user.
	Account string
	Level   Level    // the most that it can be given; WritePrivate if empty
	Scopes  []string // if any, its tokens are confined to these
}

// ClientCredentials are what an application names itself with. A public one has no secret.
type ClientCredentials struct {
	ClientID     string `json:"client_id"`
	ClientSecret string `json:"client_secret,omitempty"`
}

// AddApplication registers an OAuth 2 client.
func (a *Accounts) AddApplication(ctx context.Context, details NewApplication) (ClientCredentials, error) {
	client, err := details.check()
	if err != nil {
		return ClientCredentials{}, err
	}
	err = a.db.Write(ctx, func(ctx context.Context) error {
		if details.Account != "" {
			user, err := a.named(ctx, details.Account)
			if err != nil {
				return err
			}
			client.AccountID = &user.ID
		}
		if err := a.insert(ctx, client); err != nil {
			return err
		}
		return a.record(ctx, applicationAdded, details.Account, client.summary())
	})
	if err != nil {
		return ClientCredentials{}, err
	}
	return a.clientCredentialsOf(client), nil
}

// check returns the application, which has yet to be given its account.
func (n NewApplication) check() (*Application, error) {
	if strings.TrimSpace(n.Name) == "" {
		return nil, lazr.Invalid("name", "Must not be blank.")
	}
	level, err := ParseLevel(string(cmp.Or(n.Level, WritePrivate)))
	if err := cmp.Or(checkLabel("name", n.Name), checkRedirects(n.RedirectURIs), err, checkScopes(n.Scopes)); err != nil {
		return nil, err
	}
	return &Application{
		ClientID: newKey(), Name: n.Name, RedirectURIs: append([]string{}, n.RedirectURIs...), GrantTypes: n.grantTypes(),
		Confidential: n.Confidential || n.Account != "", Level: level, Scopes: strings.Join(n.Scopes, " "), Created: time.Now(),
	}, nil
}

// grantTypes keeps the device flow from web sites, in whose name it would let anyone ask.
func (n NewApplication) grantTypes() (grants []string) {
	if len(n.RedirectURIs) > 0 {
		grants = append(grants, codeGrant)
	}
	if len(n.RedirectURIs) == 0 && n.Account == "" || slices.ContainsFunc(n.RedirectURIs, oauth2.IsLoopback) {
		grants = append(grants, deviceGrant)
	}
	if len(grants) > 0 {
		grants = append(grants, refreshGrant)
	}
	if n.Account != "" {
		grants = append(grants, machineGrant)
	}
	return grants
}

func checkRedirects(uris []string) error {
	if len(uris) > maxRedirects {
		return lazr.Invalid("redirect_uris", "There can be at most %d.", maxRedirects)
	}
	for _, uri := range uris {
		if err := oauth2.CheckRedirect(uri); err != nil {
			return lazr.Invalid("redirect_uris", "%q %v.", codec.Excerpt(uri), err)
		}
	}
	return nil
}

func (a *Accounts) clientCredentialsOf(client *Application) ClientCredentials {
	if !client.Confidential {
		return ClientCredentials{ClientID: client.ClientID}
	}
	return ClientCredentials{client.ClientID, a.key.derive("client secret", client.ClientID)}
}

// summary is a sentence for the record of events.
func (c *Application) summary() string {
	return fmt.Sprintf("Application %s, named %q.", c.ClientID, c.Name)
}

// mayUse refuses a grant type that the application was not registered for.
func (c *Application) mayUse(grant string) error {
	if !slices.Contains(c.GrantTypes, grant) {
		return oauth2.UnauthorizedClient.Errorf("This application may use only %s.", strings.Join(c.GrantTypes, ", "))
	}
	return nil
}

// Applications lists the OAuth 2 clients, oldest first.
func (a *Accounts) Applications(ctx context.Context) ([]*Application, error) {
	clients := []*Application{}
	err := a.db.Bun(ctx).NewSelect().Model(&clients).Relation("Account").Order("application.created").Scan(ctx)
	return clients, err
}

// RemoveApplication removes an OAuth 2 client and revokes its tokens. An unknown one is a [lazr.NotFound].
func (a *Accounts) RemoveApplication(ctx context.Context, clientID string) error {
	return a.db.Write(ctx, func(ctx context.Context) error {
		client, err := a.findApplication(ctx, clientID)
		if err != nil {
			return err
		}
		if _, err := a.revoke(ctx, "Its application was removed.", "client_id = ?", clientID); err != nil {
			return err
		}
		if err := a.execute(ctx, "DELETE FROM lazr_applications WHERE client_id = ?", clientID); err != nil {
			return err
		}
		return a.record(ctx, applicationRemoved, "", client.summary())
	})
}

func (a *Accounts) findApplication(ctx context.Context, clientID string) (*Application, error) {
	client, err := new(Application), sql.ErrNoRows
	if isKey(clientID) {
		err = a.db.Bun(ctx).NewSelect().Model(client).Where("client_id = ?", clientID).Scan(ctx)
	}
	if errors.Is(err, sql.ErrNoRows) {
		err = lazr.NotFound("There is no application with the client_id %q.", codec.Excerpt(clientID))
	}
	return client, err
}
