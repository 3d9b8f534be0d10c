package exports_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/accounts"
)

// world is a model of the catalog, in memory. Each action does something random through one
// API, and expects the status that the model predicts.
type world struct {
	kit.Device
	t       *testing.T
	random  *rand.Rand
	clients map[string]*httpexpect.Expect // with a token for every API
	met     map[string]bool               // each action, with each status that it has had

	crew       map[string]bool // the members of the one team
	charms     map[owned]*modelCharm
	packages   map[owned]*modelPackage
	categories map[string]bool
	installed  bool // the one snap
}

type owned struct{ owner, name string }

type modelCharm struct {
	content, summary    string
	revision, downloads int
	approved            bool
}

type modelPackage struct {
	id, description string
	public          bool
	categories      map[string]bool
}

var users = []string{"admin", "ann", "bob"}

func (w *world) pick(choices ...string) string { return choices[w.random.IntN(len(choices))] }
func (w *world) coin() bool                    { return w.random.IntN(2) == 0 }
func (w *world) anyOwned() owned               { return owned{w.pick("ann", "bob", "crew"), w.pick("red", "blue")} }

func (w *world) actsFor(user, owner string) bool {
	return user == "admin" || user == owner || owner == "crew" && w.crew[user]
}

// refusal is a reason for a status. The first that applies is expected.
type refusal struct {
	applies bool
	status  int
}

// expect reports whether the model says that a request succeeds.
func (w *world) expect(action string, response *httpexpect.Response, success int, refusals ...refusal) bool {
	w.t.Helper()
	status := success
	if at := slices.IndexFunc(refusals, func(r refusal) bool { return r.applies }); at >= 0 {
		status = refusals[at].status
	}
	response.Status(status)
	w.met[fmt.Sprint(action, " ", status == success)] = true
	return status == success
}

func (o owned) charmPath() string { return "/1.0/~" + o.owner + "/+charm/noble/" + o.name }

func (w *world) uploadCharm(user string) {
	key, content := w.anyOwned(), w.pick("one", "two")
	answer := kit.Upload(w.clients[user], "charms", kit.Charm(key.name).With("README", content).Zip(), "series=noble", "owner=/~"+key.owner)
	switch charm := w.charms[key]; {
	case !w.expect("upload charm", answer, 201, refusal{!w.actsFor(user, key.owner), 403}):
	case charm == nil:
		w.charms[key] = &modelCharm{content: content, summary: "A charm"}
	case charm.content != content:
		charm.content = content
		charm.revision++
	}
}

func (w *world) changeCharm(user string) {
	key, client := w.anyOwned(), w.clients[user]
	charm := w.charms[key]
	missing, foreign := refusal{charm == nil, 404}, refusal{!w.actsFor(user, key.owner), 403}
	switch summary := w.pick("First", "Second", strings.Repeat("x", 501)); w.pick("edit", "edit", "approve", "download", "delete") {
	case "edit":
		if w.expect("edit charm", patch(client, key.charmPath(), kit.Object{"summary": summary}), 209, missing, foreign, refusal{len(summary) > 500, 400}) {
			charm.summary = summary
		}
	case "approve":
		rival := false
		for other, c := range w.charms {
			rival = rival || c.approved && other.name == key.name && other != key
		}
		if w.expect("approve", approve(client, key.charmPath()), 200, missing, refusal{user != "admin", 403}, refusal{rival, 409}) {
			charm.approved = true
		}
	case "download":
		if w.expect("download", w.Anonymous().GET(key.charmPath()+"/archive").Expect(), 200, missing) {
			charm.downloads++
		}
	default:
		if w.expect("delete charm", client.DELETE(key.charmPath()).Expect(), 200, missing, foreign) {
			delete(w.charms, key)
		}
	}
}

func (w *world) editTwoCharms(user string) {
	var steps []kit.Object
	var refusals []refusal
	keys, summary := []owned{w.anyOwned(), w.anyOwned()}, w.pick("Both", "Together")
	for _, key := range keys {
		steps = append(steps, kit.Object{"method": "PATCH", "path": w.URL + key.charmPath(), "body": kit.Object{"summary": summary}})
		refusals = append(refusals, refusal{w.charms[key] == nil, 404}, refusal{!w.actsFor(user, key.owner), 403})
	}
	if w.expect("atomic", w.clients[user].POST("/1.0/+atomic").WithJSON(kit.Object{"steps": steps}).Expect(), 200, refusals...) {
		w.charms[keys[0]].summary, w.charms[keys[1]].summary = summary, summary
	}
}

func (w *world) changeCrew(user string) {
	operation := map[bool]string{true: "removeMember", false: "addMember"}[w.crew["bob"]]
	mayNot := user == "bob" && !w.crew["bob"] // anyone may leave
	if w.expect("membership", kit.Call(w.clients[user], "/1.0/~crew", "person=/~bob&ws.op="+operation), 200, refusal{mayNot, 403}) {
		w.crew["bob"] = !w.crew["bob"]
	}
}

func (w *world) hasPublicRival(key owned) bool {
	return slices.ContainsFunc(slices.Collect(maps.Keys(w.packages)), func(other owned) bool {
		return other != key && other.name == key.name && w.packages[other].public
	})
}

func (w *world) uploadPackage(user string) {
	key, public := w.anyOwned(), w.coin()
	archive, added := kit.Package("io."+key.name, "Description: New").Zip(), &modelPackage{description: "New", public: public, categories: map[string]bool{}}
	clash := refusal{w.packages[key] != nil || public && w.hasPublicRival(key), 409}
	if key.owner == user {
		answer := w.clients[user].POST("/v1/catalog/packages").WithMultipart().
			WithFormField("__metadata__", fmt.Sprintf(`{"is_public": %t}`, public)).WithFileBytes("file", "a.zip", archive).Expect()
		if w.expect("Murano upload", answer, 200, clash) {
			added.id, w.packages[key] = answer.JSON().Path("$.id").String().Raw(), added
		}
		return
	}
	answer := kit.Upload(w.clients[user], "packages", archive, fmt.Sprint("is_public=", public), "owner=/~"+key.owner)
	if w.expect("upload package", answer, 201, refusal{!w.actsFor(user, key.owner), 403}, clash) {
		added.id, w.packages[key] = path.Base(answer.Header("Location").Raw()), added
	}
}

func (w *world) changePackage(user string) {
	key, client := w.anyOwned(), w.clients[user]
	p := w.packages[key]
	if p == nil {
		return
	}
	native, murano := "/1.0/packages/"+p.id, "/v1/catalog/packages/"+p.id
	foreign := refusal{!w.actsFor(user, key.owner), 403}
	hidden := refusal{foreign.applies && !p.public, 404} // Murano says 403
	public, description, category := w.coin(), w.pick("Plain", "Fancy"), w.pick("tools", "games")
	clash := refusal{public && w.hasPublicRival(key), 409}
	inMurano := func(steps string) *httpexpect.Response {
		return client.PATCH(murano).WithHeader("Content-Type", "application/murano-packages-json-patch").WithBytes([]byte(steps)).Expect()
	}
	var edited, deleted bool
	switch w.pick("edit", "Murano edit", "file", "file", "delete") {
	case "edit":
		edited = w.expect("edit package", patch(client, native, kit.Object{"is_public": public, "description": description}), 209, hidden, foreign, clash)
	case "Murano edit":
		edited = w.expect("Murano edit", inMurano(fmt.Sprintf(`[{"op": "replace", "path": "/description", "value": %q},
			{"op": "replace", "path": "/is_public", "value": %t}]`, description, public)), 200, foreign, clash)
	case "file":
		if w.expect("Murano filing", inMurano(`[{"op": "replace", "path": "/categories", "value": ["`+category+`"]}]`), 200, foreign, refusal{!w.categories[category], 400}) {
			p.categories = map[string]bool{category: true}
		}
	default:
		if w.coin() {
			deleted = w.expect("delete package", client.DELETE(native).Expect(), 200, hidden, foreign)
		} else {
			deleted = w.expect("delete package", client.DELETE(murano).Expect(), 200, foreign)
		}
	}
	if edited {
		p.public, p.description = public, description
	} else if deleted {
		delete(w.packages, key)
	}
}

func (w *world) changeCategory(user string) {
	name, ordinary := w.pick("tools", "games"), refusal{user != "admin", 403}
	if w.coin() {
		if w.expect("Murano category", w.clients[user].POST("/v1/catalog/categories").WithJSON(kit.Object{"name": name}).Expect(), 200, ordinary, refusal{w.categories[name], 409}) {
			w.categories[name] = true
		}
		return
	}
	inUse := slices.ContainsFunc(slices.Collect(maps.Values(w.packages)), func(p *modelPackage) bool { return p.categories[name] })
	if w.expect("delete category", w.clients[user].DELETE("/1.0/categories/"+name).Expect(), 200, refusal{!w.categories[name], 404}, ordinary, refusal{inUse, 409}) {
		delete(w.categories, name)
	}
}

const modelSnap = "tool.admin"

func (w *world) changeDevice(user string) {
	if w.coin() {
		kit.Succeeded(w.Act(modelSnap, map[bool]string{true: "remove", false: "install"}[w.installed]))
		w.installed = !w.installed
		return
	}
	answer := w.clients[user].Request(map[bool]string{true: http.MethodDelete, false: http.MethodPut}[w.installed], "/api/v2/packages/"+modelSnap).Expect()
	if w.expect("WebDM", answer, 202, refusal{user != "admin", 403}) {
		w.installed = !w.installed
		kit.Until(w.t, "WebDM", func() bool { return strings.HasSuffix(w.webDMStatus(), "installed") })
	}
}

func (w *world) webDMStatus() string {
	return kit.Read(w.Admin, "/api/v2/packages/"+modelSnap).Value("status").String().Raw()
}

// rows reduces a list of objects to a sorted line for each.
func rows(list *httpexpect.Value, keys ...string) (lines []string) {
	for i := range list.Array().Iter() {
		var values []any
		for _, key := range keys {
			values = append(values, kit.Column(list, key).Raw()[i])
		}
		lines = append(lines, line(values...))
	}
	return slices.Sorted(slices.Values(lines))
}

func line(values ...any) string { return fmt.Sprintf("%v", values) }

// compare reads everything through every API, as one user.
func (w *world) compare(user string) {
	same := func(want, got []string) { require.Equal(w.t, slices.Sorted(slices.Values(want)), got) }
	var native, charmworld []string
	for key, c := range w.charms {
		native = append(native, line(key.owner, key.name, c.summary, c.revision, c.approved, c.downloads))
		charmworld = append(charmworld, line(key.owner, key.name, c.approved, c.downloads))
	}
	client := w.clients[user]
	same(native, rows(kit.Read(client, "/1.0/charms?ws.expand=owner").HasValue("total_size", len(native)).Value("entries"), "owner.name", "name", "summary", "revision", "is_approved", "downloads"))
	same(charmworld, rows(kit.Read(client, "/api/3/search").Value("result"), "charm.owner", "charm.name", "charm.is_approved", "charm.downloads"))

	var packages, filed, categories []string
	counts := map[string]int{}
	for key, p := range w.packages {
		if names := slices.Sorted(maps.Keys(p.categories)); p.public || w.actsFor(user, key.owner) {
			packages, filed = append(packages, line(p.id, key.owner, p.public, p.description)), append(filed, line(p.id, key.owner, p.public, p.description, names))
			for _, name := range names {
				counts[name]++
			}
		}
	}
	same(packages, rows(kit.Read(client, "/1.0/packages?ws.filter.format=Murano&ws.expand=owner").Value("entries"), "id", "owner.name", "is_public", "description"))
	view := map[bool]string{true: "", false: "?catalog=true"}[user == "admin"] // who may edit all, and others may deploy what they see
	same(filed, rows(kit.Read(client, "/v1/catalog/packages"+view).Value("packages"), "id", "owner_id", "is_public", "description", "categories"))
	for name := range w.categories {
		categories = append(categories, line(name, counts[name]))
	}
	same(categories, rows(kit.Read(client, "/1.0/categories").Value("entries"), "name", "package_count"))
	same(categories, rows(kit.Read(client, "/v1/catalog/categories").Value("categories"), "name", "package_count"))

	require.Equal(w.t, w.installed, w.webDMStatus() == "installed")
	require.Equal(w.t, w.installed, w.Result("/1.0/packages/"+modelSnap).Path("$.status").Raw() == "active")
}

func TestRandomOperationsAgreeWithAModel(t *testing.T) {
	kit.EachDevice(t, exports.App, func(t *testing.T, d kit.Device) {
		w := &world{
			Device: d, t: t, random: rand.New(rand.NewPCG(8, 9)), clients: map[string]*httpexpect.Expect{}, met: map[string]bool{},
			crew: map[string]bool{"ann": true}, charms: map[owned]*modelCharm{}, packages: map[owned]*modelPackage{}, categories: map[string]bool{},
		}
		for _, user := range users {
			token := d.Token(user, accounts.TokenOptions{}).Bearer
			w.clients[user] = d.Anonymous().Builder(func(r *httpexpect.Request) {
				r.WithHeader("Authorization", "Bearer "+token).WithHeader("X-Auth-Token", token)
			})
		}
		kit.Call(w.clients["ann"], "/1.0/people", "ws.op=newTeam&name=crew&display_name=Crew").Status(http.StatusCreated)
		d.Publish(kit.Snap("tool", "1.0").Click())
		actions := []func(string){
			w.uploadCharm, w.changeCharm, w.changeCharm, w.editTwoCharms, w.changeCrew, w.uploadPackage, w.changePackage, w.changePackage, w.changePackage, w.changeCategory, w.changeDevice,
		}
		for step := 1; step <= 400 && !t.Failed(); step++ {
			if actions[w.random.IntN(len(actions))](w.pick(users...)); step%8 == 0 {
				w.compare(w.pick(users...))
			}
		}
		require.Len(t, w.met, 2*16, "each action must both succeed and be refused: %v", slices.Sorted(maps.Keys(w.met)))
	})
}
