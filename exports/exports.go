// Package exports publishes the catalog's models as a web service. It holds only
// declarations, which the engine serves. Each sub-package translates another protocol.
package exports

import (
	"github.com/gantry-ws/gantry/exports/charmworld"
	"github.com/gantry-ws/gantry/exports/murano"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/changes"
	"github.com/gantry-ws/gantry/lazr/jobs"
	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/webhooks"
	"github.com/gantry-ws/gantry/models"
	"github.com/gantry-ws/gantry/models/demo"
)

// App returns the catalog with all its APIs.
func App() app.App {
	managed := new(managedDevice)
	return app.App{
		Name:        "gantry",
		Summary:     "A catalog of charms, bundles and packages",
		Declare:     declare,
		Migrations:  []store.Migrations{models.Migrations()},
		OnUserAdded: models.AddPerson,
		Mount: func(instance *app.Instance) {
			instance.Accounts.OnDelete(models.RemovePerson)
			charmworld.Mount(instance.Service)
			murano.Mount(instance)
		},
		Demo: demo.Load,
	}.With(changes.Part(), jobs.Part(), webhooks.Part(), managed.part())
}

func declare() *lazr.API {
	api := lazr.NewAPI(lazr.Info{
		Title: "Gantry catalog",
		Doc: "Charms, bundles and packages, the people and teams who own them, and the categories that they are in.\n\n" +
			"Anyone may read what is public, and anyone signed in may upload.",
		Versions:           []string{"beta", "1.0", "devel"},
		TotalSizeLinkSince: "devel",
		Strict:             true,
	})
	declareCharms(api)
	declareBundles(api)
	declarePackages(api)
	declareCategories(api)
	declarePeople(api)
	accounts.DeclareAdministration(api)
	return api
}
