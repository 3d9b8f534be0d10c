// Package listing prints what a command lists: as a table, or with --json as an array.
package listing

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
)

// AddFlag gives a command --json.
func AddFlag(cmd *cobra.Command) { cmd.Flags().Bool("json", false, "print JSON in place of a table") }

// Print writes rows in the form that the command's flag asks for.
func Print[Row any](cmd *cobra.Command, heads []string, rows []*Row, cellsOf func(*Row) []string) error {
	if cmd.Flag("json").Value.String() == "true" {
		return PrintJSON(cmd.OutOrStdout(), append([]*Row{}, rows...)) // never null
	}
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, strings.Join(heads, "\t"))
	for _, row := range rows {
		cells := cellsOf(row)
		for i, cell := range cells {
			cells[i] = cmp.Or(cell, "-")
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	return table.Flush()
}

// PrintJSON writes any value, indented.
func PrintJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}
