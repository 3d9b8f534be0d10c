// Gantry serves and administers a catalog of charms, bundles and packages.
package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/gantry-ws/gantry/exports"
	"github.com/gantry-ws/gantry/lazr/app"
)

func main() {
	catalog := exports.App()
	catalog.Commands = func(open func(context.Context) (*app.Instance, error)) []*cobra.Command {
		return []*cobra.Command{importCommand(open), newCommand()}
	}
	catalog.Main()
}
