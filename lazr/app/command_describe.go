package app

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/wadl"
)

func (c *commandLine) version(name string) (*describe.API, *describe.Version, error) {
	api, err := c.Declare().Describe()
	if err != nil {
		return nil, nil, err
	}
	if version := api.Version(name); version != nil {
		return api, version, nil
	}
	var names []string
	for _, version := range api.Versions {
		names = append(names, version.Name)
	}
	return nil, nil, fmt.Errorf("there is no version %q; use one of %s", name, strings.Join(names, ", "))
}

// baseURLFlag is for the commands that print a description.
func baseURLFlag(cmd *cobra.Command) func() string {
	baseURL := cmd.Flags().String("base-url", "http://"+defaultListen, "the service's public `URL`")
	return func() string { return strings.TrimRight(*baseURL, "/") }
}

func (c *commandLine) wadlCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "wadl VERSION", Args: takes(1),
		Short:   "Print a version's WADL",
		Example: fmt.Sprintf("  %s wadl 1.0 > 1.0.wadl", c.Name),
	}
	baseURL := baseURLFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		_, version, err := c.version(args[0])
		if err != nil {
			return err
		}
		return wadl.Write(cmd.OutOrStdout(), version, baseURL()+"/"+version.Name+"/")
	}
	return cmd
}

func (c *commandLine) checkCommand() *cobra.Command {
	return &cobra.Command{
		Use: "check VERSION OLD.wadl", Args: takes(2),
		Short:   "List the changes since a saved WADL that would break clients",
		Long:    "List the changes since a saved WADL that would break clients, and fail if there are any.\nAdditions pass.",
		Example: fmt.Sprintf("  %s check 1.0 1.0.wadl", c.Name),
		RunE: func(cmd *cobra.Command, args []string) error {
			_, current, err := c.version(args[0])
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
