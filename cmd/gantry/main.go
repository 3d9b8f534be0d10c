// Gantry serves and administers a catalog of charms, bundles and packages.
package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/gantry-ws/gantry/exports"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/mail"
	"github.com/gantry-ws/gantry/lazr/mcp"
	"github.com/gantry-ws/gantry/lazr/oidc"
)

// version is set by the Makefile.
var version string

func main() {
	catalog := exports.App()
	catalog.Version = version
	catalog.With(app.Part{Commands: commands}, oidc.Part(oidc.Config{}), mail.Part(mail.Config{}), mcp.Part()).Main()
}

func commands(open func(context.Context) (*app.Instance, error)) []*cobra.Command {
	return []*cobra.Command{importCommand(open), newCommand()}
}
