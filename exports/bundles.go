package exports

import (
	"net/http"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/changes"
	"github.com/gantry-ws/gantry/lazr/webhooks"
	"github.com/gantry-ws/gantry/models"
)

func declareBundles(api *lazr.API) {
	lazr.Collection[models.Bundle](api, "bundles",
		lazr.Doc("All bundles, oldest first."),
		lazr.WriteReturning("importBasket", models.Bundles.ImportBasket, lazr.Allow(lazr.SignedIn), notYourOwner(),
			lazr.Doc("Add the bundles of a basket, or one flat bundle, and list them. Changed content makes a new revision of the basket.\n\n"+
				"A bundle that is broken or incomplete is skipped, and named in the warnings of the others.")),
		lazr.Read("search", models.Bundles.Search,
			lazr.Doc("Find bundles by their basket, title, description and charms, or by exactly their name, series or owner's name.\n\n"+searchOrder)),
		lazr.Read("getFrontPage", models.Bundles.FrontPage, lazr.Doc("List the bundles of one section of the front page.")),
	)
	lazr.Entry[models.Bundle](api, "bundle", "/~{owner.name}/+bundle/{basket_name}/{name}",
		lazr.Doc("Charms that are deployed together, with their settings and relations."),
		lazr.Editable(models.OwnerOrAdmin()),
		changes.Logged(),
		webhooks.Target(),
		lazr.Field("promulgated", lazr.Editable(lazr.Admins), lazr.Mutator((*models.Bundle).SetPromulgated)),
		lazr.Field("is_featured", lazr.Editable(lazr.Admins)),
		lazr.Field("warnings", lazr.FromSQL(models.NewestWarnings)),
		lazr.Scoped("charms", (*models.Bundle).Charms, lazr.Doc("The charms that it deploys, so far as the catalog has them.")),
		lazr.Searchable("charms", (*models.Bundle).CharmsText),
		lazr.Scoped("revisions", (*models.Bundle).Revisions, lazr.Doc("Its revisions, oldest first.")),
		lazr.Write("promulgate", (*models.Bundle).Promulgate, lazr.Allow(lazr.Admins),
			lazr.Doc("Make the bundle, at its newest revision, the official one of its basket and name."),
			lazr.Fails(http.StatusConflict, "Another bundle of this basket and name is promulgated.")),
		lazr.Destructor((*models.Bundle).Delete, lazr.Doc("Delete the bundle and all its revisions.")),
	)
	lazr.Entry[models.BundleRevision](api, "bundle_revision", "/~{bundle.owner.name}/+bundle/{bundle.basket_name}/{bundle.name}/+revision/{number}",
		lazr.Doc("A bundle as one revision of its basket had it. It never changes."),
	)
}
