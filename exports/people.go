package exports

import (
	"net/http"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/webhooks"
	"github.com/gantry-ws/gantry/models"
)

func declarePeople(api *lazr.API) {
	lazr.Collection[models.Person](api, "people",
		lazr.Doc("All people and teams."),
		lazr.Factory("newTeam", models.People.NewTeam, lazr.Allow(lazr.SignedIn), lazr.Returns("team"),
			lazr.Doc("Create a team, with you as its first member and administrator."),
			lazr.Fails(http.StatusForbidden, "Only an administrator may create charmers."),
			lazr.Fails(http.StatusConflict, "A person or team has the name, or had it.")),
	)
	lazr.Alias(api, "me", "/people/+me", models.Me, lazr.Doc("The person who is signed in."))
	lazr.CallerAs(api, models.Me)

	lazr.Entry[models.Person](api, "person", "/~{name}",
		lazr.Doc("Someone with an account."),
		lazr.Visible(lazr.Anyone),
		lazr.Editable(models.SelfOrTeamAdmin()),
		webhooks.Target(),
		lazr.Field("email", lazr.Visible(models.SelfOrMember())),
		lazr.Scoped("charms", (*models.Person).Charms, lazr.Doc("The charms that they own.")),
		lazr.Scoped("bundles", (*models.Person).Bundles, lazr.Doc("The bundles that they own.")),
		lazr.Scoped("packages", (*models.Person).Packages, lazr.Doc("The packages that they own.")),
		team(),
	)
	lazr.Entry[models.Membership](api, "team_membership", "/~{team.name}/+member/{member.name}",
		lazr.Doc("A person's place in a team, past or present."),
	)
}

func team() lazr.Option {
	lastAdministrator := lazr.Fails(http.StatusConflict, "The team's only administrator would lose that status, other than by leaving.")
	return lazr.Subtype("team", func(p *models.Person) bool { return p.IsTeam },
		lazr.Doc("A group of people who own things together."),
		lazr.Scoped("active_members", (*models.Person).ActiveMembers,
			lazr.Doc("The members whose status is Approved or Administrator, by name.")),
		lazr.Scoped("memberships", (*models.Person).Memberships,
			lazr.Doc("Every membership, whatever its status.")),
		lazr.Read("getMembersByStatus", (*models.Person).MembersByStatus,
			lazr.Doc("List the people who have one status in the team, by name.")),
		lazr.Write("addMember", (*models.Person).AddMember, lastAdministrator, lazr.HandsOver(), // an administrator may step down
			lazr.Doc("Add a person to the team, or change their status.")),
		lazr.Write("removeMember", (*models.Person).RemoveMember, lazr.Allow(lazr.SignedIn), lastAdministrator,
			lazr.Doc("Deactivate a membership. Anyone may leave a team, even its only administrator."),
			lazr.Fails(http.StatusForbidden, "Only the team's administrators may remove someone else.")),
		lazr.Destructor((*models.Person).DeleteTeam,
			lazr.Doc("Delete a team that is empty. Its name is never used again."),
			lazr.Fails(http.StatusConflict, "The team owns something, or has an active member other than you.")),
	)
}
