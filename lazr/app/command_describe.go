package app

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gantry-ws/gantry/apidoc"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/wadl"
)

func (c *commandLine) apiVersion(name string) (*describe.Version, error) {
	api, err := c.Declare().Describe()
	if err != nil {
		return nil, err
	}
	if version := api.Version(name); version != nil {
		return version, nil
	}
	return nil, fmt.Errorf("there is no version %q; use one of %s", name, strings.Join(versionNames(api), ", "))
}

// completeVersion has shells offer the API's versions as a command's first argument.
func (c *commandLine) completeVersion(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
	api, err := c.Declare().Describe()
	if err != nil || len(args) > 0 {
		return nil, cobra.ShellCompDirectiveDefault
	}
	return versionNames(api), cobra.ShellCompDirectiveNoFileComp
}

func versionNames(api *describe.API) (names []string) {
	for _, version := range api.Versions {
		names = append(names, version.Name)
	}
	return names
}

// baseURLFlag is for the commands that print a description.
func baseURLFlag(cmd *cobra.Command) func() string {
	baseURL := cmd.Flags().String("base-url", "http://"+defaultListen, "the service's public `URL`")
	return func() string { return strings.TrimRight(*baseURL, "/") }
}

// printCommand prints a version in some format, whose files have an extension.
func (c *commandLine) printCommand(name, format, extension string, write func(io.Writer, *describe.Version, string) error) *cobra.Command {
	cmd := &cobra.Command{
		Use: name + " VERSION", Args: takes(1), ValidArgsFunction: c.completeVersion,
		Short:   "Print a version's " + format,
		Example: fmt.Sprintf("  %s %s 1.0 > 1.0.%s", c.Name, name, extension),
	}
	baseURL := baseURLFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		version, err := c.apiVersion(args[0])
		if err != nil {
			return err
		}
		return write(cmd.OutOrStdout(), version, baseURL())
	}
	return cmd
}

func (c *commandLine) wadlCommand() *cobra.Command {
	return c.printCommand("wadl", "WADL", "wadl", func(w io.Writer, version *describe.Version, baseURL string) error {
		return wadl.Write(w, version, baseURL+"/"+version.Name+"/")
	})
}

func (c *commandLine) openAPICommand() *cobra.Command {
	return c.printCommand("openapi", "OpenAPI 3.1 document", "json", func(w io.Writer, version *describe.Version, baseURL string) error {
		document, err := apidoc.OpenAPI(version, baseURL)
		if err == nil {
			_, err = w.Write(document)
		}
		return err
	})
}

func (c *commandLine) docsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "docs DIR", Args: takes(1),
		Short:   "Write the browser docs, OpenAPI and JSON Schema as static files",
		Example: fmt.Sprintf("  %s docs site --base-url https://api.example.com", c.Name),
	}
	baseURL := baseURLFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		api, err := c.Declare().Describe()
		if err != nil {
			return err
		}
		return apidoc.New(api).Export(args[0], baseURL())
	}
	return cmd
}

func (c *commandLine) checkCommand() *cobra.Command {
	return &cobra.Command{
		Use: "check VERSION OLD.wadl", Args: takes(2), ValidArgsFunction: c.completeVersion,
		Short:   "List the changes since a saved WADL that would break clients",
		Long:    "List the changes since a saved WADL that would break clients, and fail if there are any.\nAdditions pass.",
		Example: fmt.Sprintf("  %s check 1.0 1.0.wadl", c.Name),
		RunE: func(cmd *cobra.Command, args []string) error {
			current, err := c.apiVersion(args[0])
			if err != nil {
				return err
			}
			old, err := readWADL(args[1])
			if err != nil {
				return err
			}
			breaks := wadl.Breaks(old, current)
			for _, change := range breaks {
				fmt.Fprintln(cmd.OutOrStdout(), change)
			}
			if len(breaks) > 0 {
				return fmt.Errorf("version %s would break clients of %s", current.Name, args[1])
			}
			fmt.Fprintln(cmd.OutOrStdout(), "No change would break clients.")
			return nil
		},
	}
}

func readWADL(path string) (*describe.Version, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	version, err := wadl.Read(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return version, nil
}
