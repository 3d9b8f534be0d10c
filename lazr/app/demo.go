package app

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/describe"
)

const demoUser = "demo"

// prepareDemo adds the demo unless it is there, and returns text that says how to
// try it, with a new password and token.
func (i *Instance) prepareDemo(ctx context.Context, address string) (string, error) {
	if err := i.DB.Write(ctx, i.ensureDemo); err != nil {
		return "", err
	}
	password := strings.ToLower(rand.Text()[:16])
	if err := i.Accounts.SetPassword(ctx, demoUser, password); err != nil {
		return "", err
	}
	token, err := i.Accounts.CreateToken(ctx, demoUser, accounts.TokenOptions{Description: "Printed by --demo", Lifetime: 7 * 24 * time.Hour})
	if err != nil {
		return "", err
	}
	sample := address + samplePath(i.Service.Description().Preferred())
	return fmt.Sprintf("\nSign in at %s/+login as %s, with the password %s\n\nOr try:\n  curl -H 'Authorization: Bearer %s' '%s'\n",
		address, demoUser, password, token.Bearer, sample), nil
}

// samplePath leads to the first collection that is not about accounts, or else to the root.
func samplePath(version *describe.Version) string {
	root := "/" + version.Name + "/"
	for _, collection := range version.Collections {
		if !slices.Contains([]string{"people", "user_accounts", "account_events", "oauth_applications"}, collection.Name) {
			return root + collection.Name + "?ws.size=2"
		}
	}
	return root
}

func (i *Instance) ensureDemo(ctx context.Context) error {
	user, err := i.Accounts.Caller(ctx, demoUser)
	if !lazr.IsNotFound(err) {
		if err != nil {
			return err
		}
		ours, err := i.DB.Bun(ctx).NewSelect().Table("lazr_demo_accounts").Where("account_id = ?", user.ID).Exists(ctx)
		if err == nil && !ours {
			return errors.New("this database has a real account named demo; use another --data folder")
		}
		return err
	}
	if err := i.AddUser(ctx, accounts.NewAccount{Name: demoUser, Admin: true}, "demo@example.com"); err != nil {
		return err
	}
	if ctx, err = i.ContextAs(ctx, demoUser); err != nil {
		return err
	}
	if _, err := i.DB.Bun(ctx).ExecContext(ctx, "INSERT INTO lazr_demo_accounts VALUES (?)", lazr.CallerOf(ctx).ID); err != nil || i.app.Demo == nil {
		return err
	}
	return i.app.Demo(ctx, i)
}
