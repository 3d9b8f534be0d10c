// Package sharedflag lets one part of a program give its flag to another part's command.
package sharedflag

import (
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const annotation = "lazr-shared-with"

// With marks a flag as being for another top-level command too.
func With(flag *pflag.Flag, command string) {
	flag.Annotations = map[string][]string{annotation: {command}}
}

// Spread adds the marked flags to the commands that they name, unless those have such a flag.
func Spread(root *cobra.Command) {
	for _, from := range root.Commands() {
		from.Flags().VisitAll(func(flag *pflag.Flag) {
			for _, to := range root.Commands() {
				if slices.Contains(flag.Annotations[annotation], to.Name()) && to.Flags().Lookup(flag.Name) == nil {
					to.Flags().AddFlag(flag)
				}
			}
		})
	}
}
