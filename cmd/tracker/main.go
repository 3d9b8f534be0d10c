// Tracker is a bug tracker in the style of Launchpad's, built on the framework's public API alone.
package main

import (
	"embed"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/changes"
	"github.com/gantry-ws/gantry/lazr/jobs"
	"github.com/gantry-ws/gantry/lazr/mail"
	"github.com/gantry-ws/gantry/lazr/mcp"
	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/webhooks"
)

//go:embed migrations
var migrations embed.FS

func declare() *lazr.API {
	api := lazr.NewAPI(lazr.Info{Title: "Tracker", Doc: "Projects and their bugs.", Strict: true, StrictArgumentsSince: "1.0"})
	accounts.Publish(api, lazr.Anyone)
	declareTeams(api)
	declareBugs(api)
	declareDiscussion(api)
	declareProjects(api)
	return api
}

func newApp() app.App {
	return app.App{Name: "tracker", Summary: "A bug tracker", Declare: declare, Migrations: []store.Migrations{{Name: "tracker", Files: migrations}}}.
		With(changes.Part(), jobs.Part(), webhooks.Part(), mcp.Part(), mail.Part(mail.Config{SignUp: true}))
}

func main() { newApp().Main() }
