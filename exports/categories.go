package exports

import (
	"net/http"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/changes"
	"github.com/gantry-ws/gantry/models"
)

func declareCategories(api *lazr.API) {
	lazr.Collection[models.Category](api, "categories",
		lazr.Doc("All categories, by name."),
		lazr.Content(models.Categories.All),
		lazr.CreateBy("create_category"),
		lazr.Factory("create_category", models.Categories.Create, lazr.Allow(lazr.Admins),
			lazr.Doc("Create a category."),
			lazr.Fails(http.StatusConflict, "A category has the name.")),
	)
	lazr.Entry[models.Category](api, "category", "/categories/{name}",
		lazr.Doc("A subject that charms and packages are filed under. Those that a charm names are created when it is uploaded."),
		lazr.Visible(lazr.Anyone),
		lazr.Editable(lazr.Admins),
		changes.Logged(),
		lazr.Field("package_count", lazr.FromSQL(models.CountPackages)),
		lazr.Scoped("charms", (*models.Category).Charms, lazr.Doc("The charms in the category.")),
		lazr.Scoped("packages", (*models.Category).Packages, lazr.Doc("The packages in the category.")),
		lazr.Destructor((*models.Category).Delete,
			lazr.Doc("Delete the category."),
			lazr.Fails(http.StatusConflict, "A charm or a package is in it.")),
	)
}
