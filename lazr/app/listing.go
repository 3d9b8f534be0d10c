package app

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/gantry-ws/gantry/lazr/accounts"
)

// listing is what a command prints as a table, or with --json as an array.
type listing[Row any] struct {
	heads []string
	read  func(ctx context.Context, a *accounts.Accounts, args []string) ([]*Row, error)
	cells func(*Row) []string
}

// command gives a command its body.
func (l listing[Row]) command(c *commandLine, cmd *cobra.Command) *cobra.Command {
	asJSON := cmd.Flags().Bool("json", false, "print JSON in place of a table")
	cmd.RunE = c.withInstance(func(cmd *cobra.Command, instance *Instance, args []string) error {
		rows, err := l.read(cmd.Context(), instance.Accounts, args)
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), rows)
		}
		table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, strings.Join(l.heads, "\t"))
		for _, row := range rows {
			cells := l.cells(row)
			for i, cell := range cells {
				cells[i] = cmp.Or(cell, "-")
			}
			fmt.Fprintln(table, strings.Join(cells, "\t"))
		}
		return table.Flush()
	})
	return cmd
}

func printJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// moment has no space, so that a script can split the line.
func moment(t *time.Time) string {
	if t == nil {
		return "never"
	}
	return t.UTC().Format(time.RFC3339)
}
