package exports_test

import (
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

// An outcome lists what each caller gets, in this order: anonymous, a stranger, the
// owner's read-only token, the owner, an administrator. "ok" is any success.
const (
	everyone     = "ok ok ok ok ok"
	ownersRead   = "404 404 ok ok ok"
	ownersSee    = "redacted redacted ok ok ok"
	ownersAsk    = "401 403 ok ok ok"
	signedIn     = "401 ok 403 ok ok"
	owners       = "401 403 403 ok ok"
	ownersUnseen = "401 404 403 ok ok"
	admins       = "401 403 403 403 ok"
	adminsRead   = "404 404 404 404 ok"
	adminsUnseen = "401 404 403 404 ok"
)

// expectation says how one export answers, and what to send it: a JSON value for a
// field, or an operation's form. A # stands for a number that is new each time.
type expectation struct{ outcome, input string }

// expectations has a line for each collection, entry type and operation, and for each
// field that can be written or has a rule of its own. Any other field, scoped
// collection or hosted file must answer as its entry does.
func expectations() map[string]expectation {
	all := map[string]expectation{
		"me": {"401 ok ok ok ok", ""},

		"people": {everyone, ""}, "people.newTeam": {signedIn, "name=t#&display_name=T"},
		"team_membership":         {everyone, ""},
		"team.getMembersByStatus": {everyone, "status=Approved"},
		"team.addMember":          {owners, "person=/~admin"},
		"team.removeMember":       {owners, "person=/~member"},
		"team.DELETE":             {"401 403 403 ok 409", ""}, // to an administrator, owner is a member who is left

		"charms": {everyone, ""}, "charms.upload": {signedIn, "series=noble"}, "charms.search": {everyone, "text=wiki"},
		"charms.getByUrl": {everyone, "url=wiki"}, "charms.getFrontPage": {everyone, "section=New"},
		"charm": {everyone, ""}, "charm.DELETE": {owners, ""}, "charm_revision": {everyone, ""},
		"charm.summary=": {owners, `"s#"`}, "charm.description=": {owners, `"d#"`}, "charm.reviewer=": {owners, `"/~admin"`},
		"charm.is_featured=": {admins, "true"}, "charm.transitionToStatus": {owners, "new_status=Incomplete"},
		"charm.getRelated": {everyone, ""}, "charm.getQA": {everyone, ""},
		"charm.setQAAnswers": {owners, "answers=secure_0,Yes"}, "charm.setTestResult": {owners, "provider=ec2&result=Success"},

		"bundles": {everyone, ""}, "bundles.importBasket": {signedIn, "name=b#"}, "bundles.search": {everyone, "text=wiki"},
		"bundles.getFrontPage": {everyone, "section=New"},
		"bundle":               {everyone, ""}, "bundle.DELETE": {owners, ""}, "bundle_revision": {everyone, ""},
		"bundle.title=": {owners, `"t#"`}, "bundle.description=": {owners, `"d#"`},
		"bundle.promulgate": {admins, ""}, "bundle.promulgated=": {admins, "true"}, "bundle.is_featured=": {admins, "true"},

		"packages": {everyone, ""}, "packages.upload": {signedIn, ""}, "packages.search": {everyone, "text=io"},
		"package": {ownersRead, ""}, "package.DELETE": {ownersUnseen, ""}, "release": {ownersRead, ""},
		"package.name=": {ownersUnseen, `"n#"`}, "package.description=": {ownersUnseen, `"d#"`}, "package.tags=": {ownersUnseen, `["t#"]`},
		"package.is_public=": {ownersUnseen, "true"}, "package.enabled=": {ownersUnseen, "false"}, "package.logo=": {ownersUnseen, kit.PNG},
		"package.addCategory": {ownersUnseen, "category=/categories/web"}, "package.removeCategory": {ownersUnseen, "category=/categories/web"},

		"categories": {everyone, ""}, "categories.create_category": {admins, "name=c#&description="},
		"category": {everyone, ""}, "category.DELETE": {admins, ""},
		"category.name=": {admins, `"n#"`}, "category.description=": {admins, `"d#"`},

		"change_record": {ownersRead, ""}, "charm.history": {ownersAsk, ""}, "bundle.history": {ownersAsk, ""},
		"package.history": {ownersRead, ""}, "category.history": {admins, ""},

		"package.webhooks": {ownersRead, ""}, "package.newWebhook": {ownersUnseen, hookForm},
		"webhook": {ownersRead, ""}, "webhook.ping": {ownersUnseen, ""}, "webhook.setSecret": {ownersUnseen, "secret=s"}, "webhook.DELETE": {ownersUnseen, ""},
		"webhook.delivery_url=": {ownersUnseen, `"http://127.0.0.1:9/#"`}, "webhook.event_types=": {ownersUnseen, `["charm:gone:0.1"]`}, "webhook.active=": {ownersUnseen, "false"},
		"webhook_delivery": {ownersRead, ""}, "webhook_delivery.retry": {ownersUnseen, ""},

		"installed_snaps": {everyone, ""}, "installed_snaps.install": {admins, "id=offered.admin"},
		"installed_snap": {adminsRead, ""}, "installed_snap.getConfig": {adminsRead, ""}, "installed_snap.setConfig": {adminsUnseen, "config=c"},

		"user_accounts": {everyone, ""}, "user_account": {adminsRead, ""}, "account_token": {adminsRead, ""}, "account_token.DELETE": {adminsUnseen, ""},
		"user_accounts.newAccount": {admins, "name=new#"},
		"account_events":           {everyone, ""}, "account_event": {adminsRead, ""},
		"oauth_applications": {everyone, ""}, "oauth_applications.register": {admins, "name=a#"},
		"oauth_application": {adminsRead, ""}, "oauth_application.DELETE": {adminsUnseen, ""},

		"background_job": {"404 404 404 ok 404", ""}, "background_job.cancel": {"401 404 403 ok 404", ""},
	}
	for _, action := range strings.Fields("disable enable promote demote revokeTokens DELETE") {
		all["user_account."+action] = expectation{adminsUnseen, ""}
	}
	for _, action := range strings.Fields("update rollback activate deactivate remove DELETE startServices stopServices restartServices enableServices disableServices") {
		all["installed_snap."+action] = expectation{adminsUnseen, ""}
	}
	for _, target := range []string{"person", "team", "charm", "bundle"} {
		all[target+".webhooks"], all[target+".newWebhook"] = expectation{ownersAsk, ""}, expectation{owners, hookForm}
	}
	for _, kind := range []string{"person", "team"} {
		all[kind], all[kind+".email"] = expectation{everyone, ""}, expectation{ownersSee, ""}
		all[kind+".display_name="], all[kind+".email="] = expectation{owners, `"n#"`}, expectation{owners, `"a#@example.test"`}
	}
	return all
}

const hookForm = "delivery_url=http://127.0.0.1:9/&event_types=[]"

// prober makes what the exports are tried on.
type prober struct {
	catalog
	device kit.Device
	trying string // the export
	t      *testing.T
	serial int
}

func (p *prober) fresh(text string) string {
	p.serial++
	return strings.ReplaceAll(text, "#", strconv.Itoa(p.serial))
}

func (p *prober) archive(collection string) []byte {
	switch collection {
	case "charms":
		return kit.Charm(p.fresh("wiki#")).Zip()
	case "bundles":
		return []byte(wikiBasket)
	}
	files := kit.Package(p.fresh("io.Blog#"))
	files["logo.png"] = kit.PNG
	return files.Zip()
}

// sample makes an entry of owner's, and returns its path from the root.
func (p *prober) sample(entryType string) string {
	switch entryType {
	case "person":
		return "~owner"
	case "team":
		team := p.addTeam(p.fresh("team#"))
		status := map[bool]string{false: "Approved", true: "Proposed"}[p.trying == "team.DELETE"]
		kit.Call(p.owner, team, "ws.op=addMember&person=/~member&status="+status).Status(http.StatusOK)
		return strings.TrimPrefix(team, "/1.0/")
	case "team_membership":
		return p.sample("team") + "/+member/member"
	case "charm":
		return strings.TrimPrefix(kit.Add(p.owner, "charms", kit.Charm(p.fresh("wiki#")), "series=noble"), "/1.0/")
	case "charm_revision":
		return p.sample("charm") + "/+revision/0"
	case "bundle":
		name := p.fresh("basket#")
		kit.Upload(p.owner, "bundles", p.archive("bundles"), "name="+name).Status(http.StatusOK)
		return "~owner/+bundle/" + name + "/single"
	case "bundle_revision":
		return p.sample("bundle") + "/+revision/1"
	case "package":
		location := kit.Upload(p.owner, "packages", p.archive("packages"), "categories=/categories/web").Header("Location").Raw()
		return strings.TrimPrefix(location, p.URL+"/1.0/")
	case "release":
		return p.sample("package") + "/+release/0.0.0/all"
	case "category":
		return strings.TrimPrefix(p.addCategory(p.fresh("category#")), "/1.0/")
	case "change_record":
		link := p.owner.GET("/1.0/" + p.sample("charm") + "/history").Expect().JSON().Path("$.entries[0].self_link").String().Raw()
		return strings.TrimPrefix(link, p.URL+"/1.0/")
	case "webhook":
		return p.made(p.sample("charm"), "ws.op=newWebhook&"+hookForm)
	case "webhook_delivery":
		return p.made(p.sample("webhook"), "ws.op=ping")
	case "user_account":
		return "user_accounts/" + lazr.CallerOf(p.Context(p.fresh("user#"))).Name
	case "account_token":
		return "user_accounts/member/+token/" + p.Token("member", accounts.TokenOptions{}).Token
	case "oauth_application":
		return "oauth_applications/" + p.addApplication(p.t).ClientID
	case "account_event":
		return "account_events/1"
	case "background_job":
		asked := p.owner.POST("/1.0/people").WithQueryString(p.fresh("ws.op=newTeam&name=later#&display_name=L")).WithHeader("Prefer", "respond-async")
		return strings.TrimPrefix(asked.Expect().Status(http.StatusAccepted).Header("Location").Raw(), p.URL+"/1.0/")
	case "installed_snap":
		return "installed_snaps/" + p.installSnap()
	}
	p.t.Fatalf("there is no way to make a %s; add one", entryType)
	return ""
}

// made has owner call a factory, and returns the path of its result.
func (p *prober) made(path, form string) string {
	return strings.TrimPrefix(kit.Call(p.owner, "/1.0/"+path, form).Status(http.StatusCreated).Header("Location").Raw(), p.URL+"/1.0/")
}

// installSnap leaves a snap in a state that allows what is being tried, and returns its id.
func (p *prober) installSnap() string {
	name := p.fresh("snap#")
	publish := func(version string) {
		p.device.Publish(kit.Snap(name, version, "services: [{name: s, start: s}]").With("s", "#!/bin/sh", "meta/hooks/config", kit.ConfigHook).Click())
	}
	publish("1")
	kit.Succeeded(p.device.Act(name+".admin", "install"))
	publish("2")
	if before := map[string]string{"installed_snap.rollback": "update", "installed_snap.DELETE": "remove"}[p.trying]; before != "" {
		kit.Succeeded(p.device.Act(name+".admin", before))
	}
	return name + ".admin"
}

func TestEveryExportAsEveryCaller(t *testing.T) {
	kit.EachDevice(t, exports.App, func(t *testing.T, d kit.Device) {
		c, expected := catalogOn(d.Server), map[string]lazrtest.Expectation{}
		for name, want := range expectations() {
			expected[name] = lazrtest.Expectation{Outcomes: want.outcome, Input: want.input}
		}
		d.Publish(kit.Snap("offered", "1").Click())
		c.Context("member")
		c.addCategory("web")
		p, reader := &prober{catalog: c, device: d, t: t}, c.WithToken("owner", accounts.TokenOptions{Level: accounts.ReadPrivate})
		c.WalkPermissions(lazrtest.Permissions{
			Callers: []*httpexpect.Expect{c.nobody, c.stranger, reader, c.owner, c.admin}, Expected: expected, File: p.archive,
			Sample: func(entryType, trying string) string {
				if p.trying = trying; trying == "installed_snap" { // once in each version, and the next installs it again
					kit.Succeeded(d.Act("offered.admin", "remove"))
				}
				return p.sample(entryType)
			},
		})
	})
}
