package app

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/internal/listing"
)

func (c *commandLine) applicationCommand() *cobra.Command {
	return group("application", "Manage OAuth 2 clients", c.addApplicationCommand(), c.listApplicationsCommand(),
		c.changeCommand("remove CLIENT_ID", "Remove an OAuth 2 client, and revoke its tokens", "Removed %s.", (*accounts.Accounts).RemoveApplication))
}

func (c *commandLine) addApplicationCommand() *cobra.Command {
	var details accounts.NewApplication
	cmd := &cobra.Command{
		Use: "add NAME", Args: takes(1),
		Short: "Register an OAuth 2 client, and print its credentials as JSON",
		Long: "Register an OAuth 2 client under the name that users will see, and print its credentials as JSON.\n" +
			"With --redirect-uri it can use the authorization code flow, and with --account client credentials.\n" +
			"With neither, or with a redirect URI on loopback, it can use the device flow.",
		Example: fmt.Sprintf("  %[1]s application add Dashboard --redirect-uri https://dash.example.com/callback\n"+
			"  %[1]s application add 'Nightly export' --account exporter --level READ_PRIVATE", c.Name),
		RunE: c.withInstance(func(cmd *cobra.Command, instance *Instance, args []string) error {
			details.Name = args[0]
			credentials, err := instance.Accounts.AddApplication(cmd.Context(), details)
			if err != nil {
				return err
			}
			instance.warnOfUnknownScopes(details.Scopes)
			return listing.PrintJSON(cmd.OutOrStdout(), credentials)
		}),
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&details.RedirectURIs, "redirect-uri", nil, "`URL` that users are sent back to; may be repeated")
	flags.BoolVar(&details.Confidential, "confidential", false, "give it a secret, if it runs on a server that can keep one")
	flags.StringVar(&details.Account, "account", "", "give it a secret with which it acts as the account of this `name`")
	addAccessFlags(cmd, &details.Level, &details.Scopes, "the most access that it can be given")
	return cmd
}

func (c *commandLine) listApplicationsCommand() *cobra.Command {
	return accountsList[accounts.Application]{
		heads: []string{"CLIENT-ID", "KIND", "REGISTERED-BY", "LEVEL", "ACCOUNT", "NAME", "REDIRECT-URIS", "SCOPES"},
		read: func(ctx context.Context, a *accounts.Accounts, _ []string) ([]*accounts.Application, error) {
			return a.Applications(ctx)
		},
		cells: func(client *accounts.Application) []string {
			kind, by, account := "public", "operator", ""
			if client.Confidential {
				kind = "confidential"
			}
			if client.SelfRegistered {
				by = "itself"
			}
			if client.Account != nil {
				account = client.Account.Name
			}
			return []string{client.ClientID, kind, by, string(client.Level), account, client.Name, strings.Join(client.RedirectURIs, " "), client.Scopes}
		},
	}.command(c, &cobra.Command{Use: "list", Args: takes(0), Short: "List the OAuth 2 clients"})
}
