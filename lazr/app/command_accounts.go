package app

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gantry-ws/gantry/lazr/accounts"
)

func (c *commandLine) userCommand() *cobra.Command {
	setAdmin := func(admin bool) func(*accounts.Accounts, context.Context, string) error {
		return func(a *accounts.Accounts, ctx context.Context, name string) error {
			return a.SetAdmin(ctx, name, admin)
		}
	}
	return group("user", "Manage accounts", c.addUserCommand(), c.passwordCommand(), c.listUsersCommand(), c.eventsCommand(),
		c.changeCommand("disable NAME", "Shut an account out at once, keeping its tokens", "Disabled %s.", (*accounts.Accounts).Disable),
		c.changeCommand("enable NAME", "Let a disabled account in again", "Enabled %s.", (*accounts.Accounts).Enable),
		c.changeCommand("promote NAME", "Make an account an administrator", "%s is an administrator.", setAdmin(true)),
		c.changeCommand("demote NAME", "Take administration away from an account", "%s is not an administrator.", setAdmin(false)),
		c.changeCommand("delete NAME", "Delete an account and its tokens; its name is never used again", "Deleted %s.", (*accounts.Accounts).Delete))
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

// changeCommand calls a method with its one argument, then prints a format with it.
func (c *commandLine) changeCommand(use, short, done string, change func(*accounts.Accounts, context.Context, string) error) *cobra.Command {
	return &cobra.Command{
		Use: use, Args: takes(1), Short: short,
		RunE: c.withInstance(func(cmd *cobra.Command, instance *Instance, args []string) error {
			err := change(instance.Accounts, cmd.Context(), args[0])
			if err == nil {
				fmt.Fprintf(cmd.OutOrStdout(), done+"\n", args[0])
			}
			return err
		}),
	}
}

func (c *commandLine) listUsersCommand() *cobra.Command {
	return accountsList[accounts.User]{
		heads: []string{"NAME", "ROLE", "STATUS", "CREATED"},
		read: func(ctx context.Context, a *accounts.Accounts, _ []string) ([]*accounts.User, error) {
			return a.Users(ctx)
		},
		cells: func(user *accounts.User) []string {
			role, status := "user", "enabled"
			if user.Admin {
				role = "admin"
			}
			if user.DisabledSince != nil {
				status = "disabled"
			}
			return []string{user.Name, role, status, moment(&user.Created)}
		},
	}.command(c, &cobra.Command{Use: "list", Args: takes(0), Short: "List the accounts"})
}

func (c *commandLine) eventsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "events [NAME]", Args: takesBetween(0, 1),
		Short: "List the latest sign-ins, grants, revocations and changes, of one account or of all",
	}
	limit := cmd.Flags().Int("limit", 100, "the most `events` to list")
	return accountsList[accounts.Event]{
		heads: []string{"DATE", "EVENT", "ACCOUNT", "BY", "FROM", "DETAIL"},
		read: func(ctx context.Context, a *accounts.Accounts, args []string) ([]*accounts.Event, error) {
			return a.Events(ctx, append(args, "")[0], *limit)
		},
		cells: func(e *accounts.Event) []string {
			return []string{moment(&e.Date), string(e.Kind), e.Account, e.Actor, e.Address, e.Detail}
		},
	}.command(c, cmd)
}
