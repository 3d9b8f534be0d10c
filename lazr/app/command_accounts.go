package app

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gantry-ws/gantry/lazr/accounts"
)

func (c *commandLine) userCommand() *cobra.Command {
	return group("user", "Manage accounts", c.addUserCommand(), c.passwordCommand())
}

func (c *commandLine) addUserCommand() *cobra.Command {
	var account accounts.NewAccount
	var email string
	var hasPassword bool
	cmd := &cobra.Command{
		Use: "add NAME", Args: takes(1),
		Short:   "Make an account",
		Long:    "Make an account. Its name has lower-case letters, digits and hyphens.\nWithout a password it cannot sign in to the pages, but can be given tokens.",
		Example: fmt.Sprintf("  %s user add ops --admin --password-stdin < password.txt", c.Name),
		RunE: c.withInstance(func(cmd *cobra.Command, instance *Instance, args []string) (err error) {
			account.Name = args[0]
			if hasPassword {
				if account.Password, err = readPassword(cmd.InOrStdin()); err != nil {
					return err
				}
			}
			if err := instance.AddUser(cmd.Context(), account, email); err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Added %s.\n", account.Name)
			return nil
		}),
	}
	cmd.Flags().BoolVar(&account.Admin, "admin", false, "make them an administrator")
	cmd.Flags().BoolVar(&hasPassword, "password-stdin", false, "read their password from the first line of standard input")
	if c.OnUserAdded != nil {
		cmd.Flags().StringVar(&email, "email", "", "their email `address`")
	}
	return cmd
}

func (c *commandLine) passwordCommand() *cobra.Command {
	return &cobra.Command{
		Use: "password NAME", Args: takes(1),
		Short:   "Set a password from standard input, and sign the account's browsers out",
		Example: fmt.Sprintf("  %s user password ops < password.txt", c.Name),
		RunE: c.withInstance(func(cmd *cobra.Command, instance *Instance, args []string) error {
			password, err := readPassword(cmd.InOrStdin())
			if err != nil {
				return err
			}
			return instance.Accounts.SetPassword(cmd.Context(), args[0], password)
		}),
	}
}

func readPassword(input io.Reader) (string, error) {
	lines := bufio.NewScanner(input)
	if !lines.Scan() || lines.Text() == "" {
		return "", errors.Join(errors.New("standard input has no password on its first line"), lines.Err())
	}
	return strings.TrimPrefix(lines.Text(), "\uFEFF"), nil
}

func (c *commandLine) tokenCommand() *cobra.Command {
	var options accounts.TokenOptions
	create := &cobra.Command{
		Use: "create NAME", Args: takes(1),
		Short: "Make a token for an account, and print it as JSON",
		Long: "Make a token for an account, and print it as JSON. Send \"bearer\" in an\n" +
			"\"Authorization: Bearer\" header, or give the other three values to an OAuth client.",
		Example: fmt.Sprintf("  %s token create ops --level READ_PRIVATE --expires 720h", c.Name),
		RunE: c.withInstance(func(cmd *cobra.Command, instance *Instance, args []string) error {
			credentials, err := instance.Accounts.CreateToken(cmd.Context(), args[0], options)
			if err != nil {
				return err
			}
			encoder := json.NewEncoder(cmd.OutOrStdout())
			encoder.SetIndent("", "  ")
			return encoder.Encode(credentials)
		}),
	}
	flags := create.Flags()
	flags.StringVar((*string)(&options.Level), "level", string(accounts.WritePrivate), "`level` of access: READ_PUBLIC, WRITE_PUBLIC, READ_PRIVATE or WRITE_PRIVATE")
	flags.StringSliceVar(&options.Scopes, "scope", nil, "confine it to the operations with this `scope`; may be repeated")
	flags.DurationVar(&options.Lifetime, "expires", 0, "how long it lasts, such as 24h (default until it is revoked)")
	flags.StringVar(&options.Description, "description", "", "`text` that tells its owner what it is for")
	complete(create, "level", string(accounts.ReadPublic), string(accounts.WritePublic), string(accounts.ReadPrivate), string(accounts.WritePrivate))
	return group("token", "Manage tokens", create)
}
