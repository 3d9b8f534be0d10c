// Package subcommand makes the commands of the framework's optional parts.
package subcommand

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/listing"
)

// Command works on an open instance.
type Command struct {
	Use   string // its name, then a word for each argument
	Short string
	Run   func(ctx context.Context, instance *app.Instance, out io.Writer, args []string) error
	// List takes the place of Run in a command that calls [listing.Print].
	List func(cmd *cobra.Command, instance *app.Instance) error
}

// Group returns a command that only holds others.
func Group(name, short string, open func(context.Context) (*app.Instance, error), commands ...Command) *cobra.Command {
	group := &cobra.Command{Use: name, Short: short, Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() }}
	for _, c := range commands {
		command := &cobra.Command{Use: c.Use, Short: c.Short, RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) != strings.Count(c.Use, " ") {
				return fmt.Errorf("usage: %s\nSee '%s --help'", cmd.UseLine(), cmd.CommandPath())
			}
			instance, err := open(cmd.Context())
			if err != nil {
				return err
			}
			if c.List != nil {
				return errors.Join(c.List(cmd, instance), instance.Close())
			}
			return errors.Join(c.Run(cmd.Context(), instance, cmd.OutOrStdout(), args), instance.Close())
		}}
		if c.List != nil {
			listing.AddFlag(command)
		}
		group.AddCommand(command)
	}
	return group
}
