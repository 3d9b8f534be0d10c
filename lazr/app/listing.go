package app

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/internal/listing"
)

// accountsList is what a command prints as a table, or with --json as an array.
type accountsList[Row any] struct {
	heads []string
	read  func(ctx context.Context, a *accounts.Accounts, args []string) ([]*Row, error)
	cells func(*Row) []string
}

// command gives a command its body.
func (l accountsList[Row]) command(c *commandLine, cmd *cobra.Command) *cobra.Command {
	listing.AddFlag(cmd)
	cmd.RunE = c.withInstance(func(cmd *cobra.Command, instance *Instance, args []string) error {
		rows, err := l.read(cmd.Context(), instance.Accounts, args)
		if err != nil {
			return err
		}
		return listing.Print(cmd, l.heads, rows, l.cells)
	})
	return cmd
}

// moment has no space, so that a script can split the line.
func moment(t *time.Time) string {
	if t == nil {
		return "never"
	}
	return t.UTC().Format(time.RFC3339)
}
