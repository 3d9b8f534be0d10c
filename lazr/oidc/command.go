package oidc

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/listing"
	"github.com/gantry-ws/gantry/lazr/internal/signin"
	"github.com/gantry-ws/gantry/lazr/internal/subcommand"
)

func commands(open func(context.Context) (*app.Instance, error)) []*cobra.Command {
	return []*cobra.Command{subcommand.Group("oidc", "Manage which account each of a provider's people has", open,
		subcommand.Command{Use: "list", Short: "List the identities and their accounts", List: list},
		subcommand.Command{Use: "link NAME ISSUER SUBJECT", Short: "Let an identity sign in to an account that exists", Run: link},
		subcommand.Command{Use: "unlink ISSUER SUBJECT", Short: "Forget an identity, which gets a new account if it comes again", Run: unlink},
	)}
}

func list(cmd *cobra.Command, instance *app.Instance) error {
	type row struct {
		Name    string `json:"name"`
		Issuer  string `json:"issuer"`
		Subject string `json:"subject"`
	}
	var rows []*row
	ctx := cmd.Context()
	err := instance.DB.Bun(ctx).NewRaw(`SELECT coalesce(name, '(deleted)') AS name, issuer, subject
		FROM lazr_oidc_identities LEFT JOIN lazr_accounts ON id = account_id ORDER BY 1, 2, 3`).Scan(ctx, &rows)
	if err != nil {
		return err
	}
	return listing.Print(cmd, []string{"NAME", "ISSUER", "SUBJECT"}, rows, func(r *row) []string { return []string{r.Name, r.Issuer, r.Subject} })
}

func link(ctx context.Context, instance *app.Instance, out io.Writer, args []string) error {
	name, who := args[0], identity{args[1], args[2]}
	if err := cmp.Or(checkIssuer(who.issuer), checkSubject(who.subject)); err != nil {
		return err
	}
	err := instance.DB.Write(ctx, func(ctx context.Context) error {
		if _, err := instance.Accounts.Caller(ctx, name); err != nil {
			return err
		}
		switch t, _, err := who.lookUp(ctx, instance); {
		case err != nil || t.name == name:
			return err
		case t.accountID != 0:
			return fmt.Errorf("%v has the account %s; unlink it first", who, t.name)
		}
		return who.tieTo(ctx, instance, name)
	})
	if err == nil {
		fmt.Fprintf(out, "Linked to %s, for a server whose --oidc-issuer is exactly %q.\n", name, who.issuer)
	}
	return err
}

// unlink also takes away what the identity's claim gave.
func unlink(ctx context.Context, instance *app.Instance, _ io.Writer, args []string) error {
	who, accounts := identity{args[0], args[1]}, signin.Of(instance.Service)
	return instance.DB.Write(ctx, func(ctx context.Context) error {
		t, found, err := who.lookUp(ctx, instance)
		if err != nil || !found {
			return cmp.Or(err, fmt.Errorf("there is no identity %v", who))
		}
		if t.admin && t.adminByClaim {
			if err := accounts.Demote(ctx, t.name); err != nil {
				return err
			}
		}
		if _, err := instance.DB.Bun(ctx).ExecContext(ctx, "DELETE FROM lazr_oidc_identities WHERE issuer = ? AND subject = ?", who.issuer, who.subject); err != nil {
			return err
		}
		return accounts.RecordChange(ctx, t.name, fmt.Sprintf("No longer tied to %v.", who))
	})
}
