package exports_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/describe"
)

func TestPeopleAndTeamsShareTheirNames(t *testing.T) {
	eachCatalog(t, func(t *testing.T, c catalog) {
		c.addTeam("web")
		for name, status := range map[string]int{"web": 409, "stranger": 409, "sideload": 400, "charmers": 403, "Web": 400, "-web": 400, "web%0A": 400} {
			kit.Call(c.owner, "/1.0/people", "ws.op=newTeam&display_name=x&name="+name).Status(status)
		}
		kit.Call(c.admin, "/1.0/people", "ws.op=newTeam&display_name=x&name=charmers").Status(http.StatusCreated)
		for _, name := range []string{"web", "sideload"} {
			if err := c.Instance.AddUser(t.Context(), accounts.NewAccount{Name: name}, ""); err == nil {
				t.Errorf("made an account named %s", name)
			} else if _, err := c.Instance.Accounts.Caller(t.Context(), name); err == nil {
				t.Errorf("the account %s outlived its refusal", name)
			}
		}
		patch(c.owner, "/1.0/~web", kit.Object{"name": "other"}).Status(http.StatusBadRequest)
		kit.Read(c.nobody, "/1.0/~web").HasValue("resource_type_link", c.URL+"/1.0/#team").HasValue("is_team", true)
		kit.Read(c.nobody, "/1.0/~owner").HasValue("resource_type_link", c.URL+"/1.0/#person").NotContainsKey("active_members_collection_link")
	})
}

func TestMembershipDecidesWhoActsForATeam(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		team := c.addTeam("web")
		patch(c.owner, team, kit.Object{"email": "web@example.test"}).Status(contentReturned)
		private := kit.Add(c.owner, "packages", kit.Package("a.B"), "owner=/~web")
		for _, step := range []struct {
			status                string
			edits, managesMembers bool
		}{{"Proposed", false, false}, {"Approved", true, false}, {"Administrator", true, true}, {"Deactivated", false, false}} {
			kit.Call(c.owner, team, "ws.op=addMember&person=/~stranger&comment=1.10&status="+step.status).Status(http.StatusOK)
			kit.Read(c.nobody, team+"/+member/stranger").ContainsSubset(kit.Object{"status": step.status, "comment": "1.10"})
			listed(c.nobody, team+"?ws.op=getMembersByStatus&status="+step.status, "name").ContainsAll("stranger")
			if step.edits {
				patch(c.stranger, private, kit.Object{"name": step.status}).Status(contentReturned)
				kit.Add(c.stranger, "charms", kit.Charm("wiki"), "series=noble", "owner=/~web")
				kit.Read(c.stranger, team).HasValue("email", "web@example.test")
				listed(c.nobody, team+"/active_members", "name").ConsistsOf("owner", "stranger")
			} else {
				patch(c.stranger, private, kit.Object{}).Status(http.StatusNotFound)
				kit.Upload(c.stranger, "charms", kit.Charm("wiki").Zip(), "series=noble", "owner=/~web").Status(http.StatusForbidden)
				kit.Read(c.stranger, team).HasValue("email", describe.Redacted)
				listed(c.nobody, team+"/active_members", "name").ConsistsOf("owner")
			}
			kit.Call(c.stranger, team, "ws.op=addMember&person=/~admin").Status(map[bool]int{true: 200, false: 403}[step.managesMembers])
			if step.managesMembers {
				kit.Call(c.admin, team, "ws.op=removeMember&person=/~admin").Status(http.StatusOK)
			}
		}
	})
}

func TestLeavingATeam(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		team := c.addTeam("web")
		kit.Call(c.WithToken("owner", accounts.TokenOptions{Level: accounts.WritePublic}), team, "ws.op=addMember&person=/~stranger").Status(http.StatusForbidden)
		kit.Call(c.owner, team, "ws.op=addMember&person=/~stranger").Status(http.StatusOK)
		kit.Call(c.stranger, team, "ws.op=removeMember&person=/~owner").Status(http.StatusForbidden)
		kit.Call(c.owner, team, "ws.op=addMember&person=/~owner&status=Approved").Status(http.StatusConflict)
		kit.Call(c.stranger, team, "ws.op=removeMember&person=/people/%2Bme").Status(http.StatusOK)
		listed(c.nobody, team+"/memberships", "status").ConsistsOf("Administrator", "Deactivated")
	})
}

func TestNobodyCanBeKeptInATeam(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		team := c.addTeam("web")
		kit.Call(c.owner, team, "ws.op=addMember&person=/~stranger&status=Administrator").Status(http.StatusOK)
		kit.Call(c.owner, team, "ws.op=removeMember&person=/~owner").Status(http.StatusOK)
		kit.Call(c.admin, team, "ws.op=removeMember&person=/~stranger").Status(http.StatusConflict)
		kit.Call(c.stranger, team, "ws.op=removeMember&person=/~stranger").Status(http.StatusOK)
		listed(c.nobody, team+"/active_members", "name").IsEmpty()
	})
}

func TestAnEmptyTeamCanBeDeletedAndItsNameIsRetired(t *testing.T) {
	eachCatalog(t, func(t *testing.T, c catalog) {
		team := c.addTeam("web")
		owned, reviewed := kit.Add(c.owner, "packages", kit.Package("a.B"), "owner=/~web"), kit.Add(c.stranger, "charms", kit.Charm("wiki"), "series=noble")
		patch(c.stranger, reviewed, kit.Object{"reviewer": "/~web"}).Status(contentReturned)
		c.admin.DELETE(team).Expect().Status(http.StatusConflict).Body().Contains("still has members")
		kit.Call(c.owner, team, "ws.op=removeMember&person=/~owner").Status(http.StatusOK)
		c.admin.DELETE(team).Expect().Status(http.StatusConflict).Body().Contains("still owns packages")
		c.admin.DELETE(owned).Expect().Status(http.StatusOK)
		c.owner.DELETE(team).Expect().Status(http.StatusForbidden)
		c.admin.DELETE(team).Expect().Status(http.StatusOK)
		c.admin.GET(team).Expect().Status(http.StatusNotFound)
		kit.Read(c.nobody, reviewed).HasValue("reviewer_link", nil)
		kit.Call(c.admin, "/1.0/people", "ws.op=newTeam&display_name=x&name=web").Status(http.StatusConflict)
		require.ErrorContains(t, c.Instance.AddUser(t.Context(), accounts.NewAccount{Name: "web"}, ""), "never used again")
		c.admin.DELETE("/1.0/~owner").Expect().Status(http.StatusMethodNotAllowed)
	})
}

func TestEmailIsCheckedAndRedacted(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		patch(c.owner, "/1.0/~owner", kit.Object{"email": "Owner <o@example.test>"}).Status(http.StatusBadRequest).Body().IsEqual("email: Must be an email address.")
		patch(c.owner, "/1.0/~owner", kit.Object{"email": "o@example.test"}).Status(contentReturned)
		kit.Read(c.admin, "/1.0/~owner").HasValue("email", "o@example.test")
		listed(c.stranger, "/1.0/people", "email").ConsistsOf(describe.Redacted, describe.Redacted, nil)
		listed(c.nobody, "/1.0/people", "email").ContainsOnly(describe.Redacted)
		kit.Read(c.WithToken("admin", accounts.TokenOptions{Level: accounts.WritePublic}), "/1.0/~owner").HasValue("email", describe.Redacted)
	})
}

func TestDeletingAnAccountRemovesItsPerson(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		team, owned := c.addTeam("web"), kit.Add(c.owner, "packages", kit.Package("a.B"))
		kit.Call(c.owner, team, "ws.op=addMember&person=/~stranger").Status(http.StatusOK)
		c.admin.DELETE("/1.0/user_accounts/owner").Expect().Status(http.StatusConflict).Body().HasPrefix("owner still owns packages (1).")
		c.admin.DELETE(owned).Expect().Status(http.StatusOK)
		c.admin.DELETE("/1.0/user_accounts/owner").Expect().Status(http.StatusOK)
		c.admin.GET("/1.0/~owner").Expect().Status(http.StatusNotFound)
		listed(c.nobody, team+"/active_members", "name").ConsistsOf("stranger")
		kit.Call(c.admin, "/1.0/people", "ws.op=newTeam&display_name=x&name=owner").Status(http.StatusConflict)
	})
}
