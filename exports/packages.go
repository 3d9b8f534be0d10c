package exports

import (
	"net/http"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/changes"
	"github.com/gantry-ws/gantry/lazr/webhooks"
	"github.com/gantry-ws/gantry/models"
)

func declarePackages(api *lazr.API) {
	lazr.Collection[models.Package](api, "packages",
		lazr.Doc("The packages that you can see, oldest first."),
		lazr.Factory("upload", models.Packages.Upload, lazr.Allow(lazr.SignedIn), notYourOwner(),
			lazr.Doc("Add a package, or a release to the owner's snap of the same name. Only administrators may add snaps of types other than app."),
			lazr.Fails(http.StatusConflict, "The owner already has its full name or one of its classes, or it is to be public and a public package does; or the snap has this version with other bytes.")),
		lazr.Read("search", models.Packages.Search,
			lazr.Doc("Find packages by their names, description, author, tags, classes and categories. Each filter that is given must hold, for any one of its values.")),
	)
	lazr.Entry[models.Package](api, "package", "/packages/{id}",
		lazr.Doc("An application or library, ready to install."),
		lazr.Visible(models.VisiblePackages()),
		lazr.Editable(models.OwnerOrAdmin()),
		changes.Logged(),
		webhooks.Target(),
		lazr.Field("logo", lazr.Accepts(models.CheckLogo)),
		lazr.Scoped("categories", (*models.Package).Categories, lazr.Doc("The categories that it is in.")),
		lazr.Scoped("releases", (*models.Package).Releases, lazr.Doc("Its releases, lowest version first, in Debian's order.")),
		lazr.Write("addCategory", (*models.Package).AddCategory, lazr.Doc("Put the package in a category, if it is not there already.")),
		lazr.Write("removeCategory", (*models.Package).RemoveCategory, lazr.Doc("Take the package out of a category.")),
		lazr.Destructor((*models.Package).Delete, lazr.Doc("Delete the package and all its releases.")),
	)
	lazr.Entry[models.Release](api, "release", "/packages/{package.id}/+release/{version}/{architecture}",
		lazr.Doc("One version of a package, for one architecture. It never changes."),
	)
}
