package app

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/clientgen"
	"github.com/gantry-ws/gantry/wadl"
)

func (c *commandLine) clientCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "client WADL --out DIR", Args: takes(1),
		Short: "Generate a typed Go client from a WADL",
		Long: "Generate a typed Go client, as DIR/client.go, from the WADL of this service or of another,\n" +
			"such as Launchpad. WADL is a file, or - for standard input.",
		Example: fmt.Sprintf("  %s wadl 1.0 | %[1]s client - --out api", c.Name),
	}
	out := cmd.Flags().String("out", "", "`folder` of the package; made if need be")
	name := cmd.Flags().String("package", "", "the package's `name` (default: the folder's)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *out == "" {
			return withHelpHint(cmd, errors.New("--out must name the package's folder"))
		}
		version, err := readWADLOrInput(cmd, args[0])
		if err != nil {
			return err
		}
		source, err := clientgen.Generate(version, cmp.Or(*name, clientgen.PackageName(*out)))
		if err != nil {
			return withHelpHint(cmd, err)
		}
		path, err := clientgen.Save(*out, source)
		if err == nil {
			fmt.Fprintln(cmd.OutOrStdout(), "Wrote", path)
		}
		return err
	}
	return cmd
}

func readWADLOrInput(cmd *cobra.Command, path string) (*describe.Version, error) {
	if path == "-" {
		return wadl.Read(cmd.InOrStdin())
	}
	return readWADL(path)
}
