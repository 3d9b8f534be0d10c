package app

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/internal/listing"
)

func (c *commandLine) tokenCommand() *cobra.Command {
	return group("token", "Manage tokens", c.createTokenCommand(), c.listTokensCommand(), c.revokeTokensCommand())
}

func (c *commandLine) createTokenCommand() *cobra.Command {
	var options accounts.TokenOptions
	create := &cobra.Command{
		Use: "create NAME", Args: takes(1),
		Short: "Make a token for an account, and print it as JSON",
		Long: "Make a token for an account, and print it as JSON. Send \"bearer\" in an\n" +
			"\"Authorization: Bearer\" header, or give the other three values to an OAuth client.",
		Example: fmt.Sprintf("  %s token create ops --level READ_PRIVATE --expires 30d", c.Name),
		RunE: c.withInstance(func(cmd *cobra.Command, instance *Instance, args []string) error {
			credentials, err := instance.Accounts.CreateToken(cmd.Context(), args[0], options)
			if err != nil {
				return err
			}
			instance.warnOfUnknownScopes(options.Scopes)
			return listing.PrintJSON(cmd.OutOrStdout(), credentials)
		}),
	}
	flags := create.Flags()
	addAccessFlags(create, &options.Level, &options.Scopes, "access")
	flags.DurationVar(&options.Lifetime, "expires", 0, "how long it lasts, such as 12h or 30d (default until it is revoked)")
	flags.StringVar(&options.Description, "description", "", "`text` that tells its owner what it is for")
	return create
}

func addAccessFlags(cmd *cobra.Command, level *accounts.Level, scopes *[]string, what string) {
	cmd.Flags().StringVar((*string)(level), "level", string(accounts.WritePrivate), "`level` of "+what+": READ_PUBLIC, WRITE_PUBLIC, READ_PRIVATE or WRITE_PRIVATE")
	cmd.Flags().StringSliceVar(scopes, "scope", nil, "confine it to the operations with this `scope`; may be repeated")
	complete(cmd, "level", string(accounts.ReadPublic), string(accounts.WritePublic), string(accounts.ReadPrivate), string(accounts.WritePrivate))
}

// warnOfUnknownScopes does not refuse them, since a handler or a later release may know them.
func (i *Instance) warnOfUnknownScopes(scopes []string) {
	known := []string{metricsScope}
	for _, version := range i.Service.Description().Versions {
		known = append(known, version.Scopes()...)
	}
	slices.Sort(known)
	known = slices.Compact(known)
	for _, scope := range scopes {
		if !slices.Contains(known, scope) {
			i.Logger.Warn("no operation has this scope, so it lets a token call none", "scope", scope, "known", strings.Join(known, " "))
		}
	}
}

func (c *commandLine) listTokensCommand() *cobra.Command {
	return accountsList[accounts.Token]{
		heads: []string{"TOKEN", "LEVEL", "CREATED", "EXPIRES", "LAST-USED", "CONSUMER", "SCOPES", "DESCRIPTION"},
		read: func(ctx context.Context, a *accounts.Accounts, args []string) ([]*accounts.Token, error) {
			return a.Tokens(ctx, args[0])
		},
		cells: func(t *accounts.Token) []string {
			return []string{t.Key, string(t.Level), moment(&t.Created), moment(t.Expires), moment(t.LastUsed), t.Consumer, t.Scopes, t.Description}
		},
	}.command(c, &cobra.Command{Use: "list NAME", Args: takes(1), Short: "List an account's tokens, with when each was last used"})
}

func (c *commandLine) revokeTokensCommand() *cobra.Command {
	var all bool
	cmd := &cobra.Command{
		Use: "revoke NAME {TOKEN | --all}", Args: takesBetween(1, 2),
		Short: "Revoke one of an account's tokens, as \"token list\" names it, or all of them",
		PreRunE: func(cmd *cobra.Command, args []string) error {
			if all == (len(args) == 2) {
				return withHelpHint(cmd, errors.New("give either a token or --all"))
			}
			return nil
		},
		RunE: c.withInstance(func(cmd *cobra.Command, instance *Instance, args []string) (err error) {
			revoked := 1
			if all {
				revoked, err = instance.Accounts.RevokeTokens(cmd.Context(), args[0])
			} else {
				err = instance.Accounts.RevokeToken(cmd.Context(), args[0], args[1])
			}
			if err == nil {
				fmt.Fprintf(cmd.OutOrStdout(), "Tokens revoked: %d\n", revoked)
			}
			return err
		}),
	}
	cmd.Flags().BoolVar(&all, "all", false, "revoke every token of the account")
	return cmd
}
