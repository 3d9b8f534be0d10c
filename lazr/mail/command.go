package mail

import (
	"cmp"
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/listing"
	"github.com/gantry-ws/gantry/lazr/internal/signin"
	"github.com/gantry-ws/gantry/lazr/internal/subcommand"
)

func commands(open func(context.Context) (*app.Instance, error)) []*cobra.Command {
	return []*cobra.Command{subcommand.Group("mail", "Manage the addresses that password resets go to", open,
		subcommand.Command{Use: "list", Short: "List the accounts that have an address", List: list},
		subcommand.Command{Use: "set NAME ADDRESS", Short: "Give an account an address, with no confirmation", Run: set},
		subcommand.Command{Use: "unset NAME", Short: "Take an account's address away", Run: unset},
	)}
}

func list(cmd *cobra.Command, instance *app.Instance) error {
	type row struct {
		Name    string `json:"name"`
		Address string `json:"address"`
	}
	var rows []*row
	ctx := cmd.Context()
	err := instance.DB.Bun(ctx).NewRaw("SELECT name, address FROM lazr_mail_addresses JOIN lazr_accounts ON id = account_id ORDER BY name").Scan(ctx, &rows)
	if err != nil {
		return err
	}
	return listing.Print(cmd, []string{"NAME", "ADDRESS"}, rows, func(r *row) []string { return []string{r.Name, r.Address} })
}

func set(ctx context.Context, instance *app.Instance, _ io.Writer, args []string) error {
	address, err := parseAddress(args[1])
	if err != nil {
		return err
	}
	return changeAddress(ctx, instance, args[0], "Mail goes to "+address+".", func(ctx context.Context, accountID int64) error {
		return storeAddress(ctx, instance.DB.Bun(ctx), accountID, address)
	})
}

func unset(ctx context.Context, instance *app.Instance, _ io.Writer, args []string) error {
	return changeAddress(ctx, instance, args[0], "Mail goes nowhere.", func(ctx context.Context, accountID int64) error {
		_, err := instance.DB.Bun(ctx).ExecContext(ctx, "DELETE FROM lazr_mail_addresses WHERE account_id = ?", accountID)
		return err
	})
}

// changeAddress makes and records a change. The account may be disabled, as one that was broken into would be.
func changeAddress(ctx context.Context, instance *app.Instance, name, detail string, change func(context.Context, int64) error) error {
	return instance.DB.Write(ctx, func(ctx context.Context) error {
		var id int64
		if found, err := instance.DB.Lookup(ctx, "SELECT id FROM lazr_accounts WHERE name = ?", []any{name}, &id); err != nil || !found {
			return cmp.Or(err, lazr.NotFound("There is no account named %q.", name))
		}
		if err := change(ctx, id); err != nil {
			return err
		}
		return signin.Of(instance.Service).RecordChange(ctx, name, detail)
	})
}
