package accounts

import (
	"context"
	"net/http"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/compile"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/option"
)

type users struct{}

type firstDetails struct {
	Name     string `lazr:"name,required" example:"alice" doc:"Lower-case letters, digits and hyphens. It never changes."`
	Password string `lazr:"password" doc:"A first password, which they can change. Without one they cannot sign in to the pages."`
	Email    string `lazr:"email" example:"alice@example.com" jsonschema:"format=email,maxLength=254" doc:"Their address, if the service keeps one."`
}

// newAccountFactory leaves no trace of the password but its keyed hash: with no transaction of
// the request's, it takes no Idempotency-Key, whose receipt has a plain digest of the arguments.
func newAccountFactory() lazr.Option {
	return lazr.Factory("newAccount", users.add, lazr.Allow(lazr.Admins), lazr.NoTransaction(),
		option.New("accounts.takesSecret", compile.OnFactory, func(d *compile.Declaration) { d.TakesSecret = true }),
		lazr.Doc("Make an account, which is not an administrator."),
		lazr.Fails(http.StatusConflict, "The name is taken, or was a deleted account's."))
}

func (users) add(ctx context.Context, in firstDetails) (added *User, err error) {
	a, err := mountedOn(ctx)
	if err != nil {
		return nil, err
	}
	if !lazr.CallerOf(ctx).Private {
		return nil, errPublicToken()
	}
	details := NewAccount{Name: in.Name, Password: in.Password}
	hash, err := a.vet(ctx, details)
	if err != nil {
		return nil, err
	}
	err = a.db.Write(ctx, func(ctx context.Context) error {
		user, err := a.addVetted(ctx, details, hash)
		if onAdded := front.ServerOf(ctx).OnUserAdded; err == nil && onAdded != nil {
			err = onAdded(a.actingAs(ctx, user), user, in.Email)
		}
		if err == nil {
			added, err = lazr.Select[User]().Where("id = ?", user.ID).First(ctx)
		}
		return err
	})
	return added, err
}
