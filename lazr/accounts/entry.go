package accounts

import (
	"context"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
)

// Account is a user as a service's own models link to them, so that it needs no table of users.
// Its ID is a [lazr.Caller]'s.
//
//	OwnerID int64
//	Owner   *accounts.Account `lazr:"owner,creator" bun:"rel:belongs-to"`
//
// Call [Publish], or declare it with [lazr.Entry] under a name and path of your own.
type Account struct {
	bun.BaseModel `bun:"table:lazr_accounts,alias:account"`

	ID   int64  `bun:",pk,autoincrement"`
	Name string `lazr:"name,sortable,filterable" example:"ada" doc:"The name that they sign in with."`
}

// Publish declares [Account] as Launchpad's clients expect it: the type person at /~NAME, the
// collection people, and people/+me. An argument tagged caller can then be an *Account.
//
// The rule says who may see people. To others, a link to one is redacted. Add more to the type
// with [lazr.Extend].
func Publish(api *lazr.API, visibleTo lazr.Rule) {
	lazr.Entry[Account](api, "person", "/~{name}", lazr.Visible(visibleTo), lazr.Doc("Someone who has an account."))
	lazr.Collection[Account](api, "people", lazr.Doc("Everyone who has an account."))
	lazr.Alias(api, "me", "/people/+me", callersAccount, lazr.Doc("The person who is signed in."))
	lazr.CallerAs(api, callersAccount)
}

func callersAccount(ctx context.Context) (*Account, error) {
	caller := lazr.CallerOf(ctx)
	if !caller.SignedIn() {
		return nil, lazr.Forbidden("You need to be logged in to do this.")
	}
	return &Account{ID: caller.ID, Name: caller.Name}, nil
}
