package exports

import (
	"net/http"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/changes"
	"github.com/gantry-ws/gantry/lazr/webhooks"
	"github.com/gantry-ws/gantry/models"
)

const searchOrder = "An exact name comes first, then names that start with the text. Within each, what is official comes first, then what is most downloaded, then what is newest."

// notYourOwner is the refusal of an upload in another's name.
func notYourOwner() lazr.Option {
	return lazr.Fails(http.StatusForbidden, "The owner is neither you nor a team that you are in.")
}

func declareCharms(api *lazr.API) {
	lazr.Collection[models.Charm](api, "charms",
		lazr.Doc("All charms, oldest first."),
		lazr.Factory("upload", models.Charms.Upload, lazr.Allow(lazr.SignedIn), notYourOwner(),
			lazr.Doc("Add a charm, or a revision of one if its content has changed.\n\n"+
				"If no series is given and the metadata names several, each gets a charm, and the answer is the first.")),
		lazr.Read("search", models.Charms.Search,
			lazr.Doc("Find charms by their summary, description, store URL, relations, interfaces and the descriptions of their options, "+
				"or by exactly their owner's name. Each filter that is given must hold, for any one of its values.\n\n"+searchOrder)),
		lazr.Read("getFrontPage", models.Charms.FrontPage, lazr.Doc("List the charms of one section of the front page.")),
		lazr.Read("getByUrl", models.Charms.ByURL,
			lazr.Doc("Get the charm that a store URL names, or null. A URL with no owner names an approved charm.")),
	)
	lazr.Entry[models.Charm](api, "charm", "/~{owner.name}/+charm/{series}/{name}",
		lazr.Doc("A Juju charm: one owner's line of revisions for one series."),
		lazr.Editable(models.OwnerOrAdmin()),
		changes.Logged(),
		webhooks.Target(),
		lazr.Field("is_featured", lazr.Editable(lazr.Admins)),
		lazr.Field("archive", lazr.OnDownload((*models.Charm).CountDownload)),
		lazr.Searchable("metadata", (*models.Charm).MetadataText, lazr.MadeFrom("provides", "requires", "options")),
		lazr.Scoped("categories", (*models.Charm).Categories, lazr.Doc("The categories that its metadata names.")),
		lazr.Scoped("revisions", (*models.Charm).Revisions, lazr.Doc("Its revisions, oldest first.")),
		lazr.Write("transitionToStatus", (*models.Charm).TransitionToStatus,
			lazr.Doc("Change the charm's review status. Approving it makes its newest revision the official one."),
			lazr.Fails(http.StatusForbidden, "Only an administrator may approve."),
			lazr.Fails(http.StatusConflict, "Another charm of this series and name is approved, or there is a newer revision than the one given.")),
		lazr.Read("getRelated", (*models.Charm).Related,
			lazr.Doc("List the charms of the same series and another name that provide what it requires, or require what it provides.")),
		lazr.Read("getQA", (*models.Charm).QA, lazr.Doc("Get the questions about a charm's quality, with this one's answers.")),
		lazr.Write("setQAAnswers", (*models.Charm).SetQAAnswers, lazr.Doc("Answer questions about the charm's quality.")),
		lazr.Write("setTestResult", (*models.Charm).SetTestResult, lazr.Doc("Record how the charm's tests went on a cloud provider.")),
		lazr.Destructor((*models.Charm).Delete, lazr.Doc("Delete the charm and all its revisions.")),
	)
	lazr.Entry[models.CharmRevision](api, "charm_revision", "/~{charm.owner.name}/+charm/{charm.series}/{charm.name}/+revision/{number}",
		lazr.Doc("A charm as it was once uploaded. It never changes."),
		lazr.Field("archive", lazr.OnDownload((*models.CharmRevision).CountDownload)),
	)
}
