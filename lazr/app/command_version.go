package app

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

func (a App) version() string {
	if info, ok := debug.ReadBuildInfo(); ok && a.Version == "" && info.Main.Version != "(devel)" {
		a.Version = info.Main.Version
	}
	return cmp.Or(a.Version, "devel")
}

func (c *commandLine) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Args: takes(0),
		Short: "Print the program's version",
		Run: func(cmd *cobra.Command, _ []string) {
			fmt.Fprintf(cmd.OutOrStdout(), "%s %s (%s, %s/%s)\n", c.Name, c.version(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
		},
	}
}
