package murano_test

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/accounts"
)

func TestSpecUploadAndPatch(t *testing.T) {
	eachCloud(t, func(_ *testing.T, c cloud) {
		for _, name := range []string{"web", "foo", "bar", "Directory"} {
			c.addCategory(name)
		}
		files := kit.Package("com.example.Directory", "Name: Active Directory", "Author: Example, Inc", "Description: A domain service", "Classes: {com.example.Controller: c.yaml}")
		body := strings.Join([]string{
			"--AaB03x", `content-disposition: form-data; name="submit-name"`, "", "",
			"--AaB03x", `Content-Disposition: form-data; name="JsonString"`, "Content-Type: application/json", "",
			`{"categories":["web"] , "tags": ["windows"], "is_public": false, "enabled": false}`,
			"--AaB03x", `content-disposition: file; name="file"; filename="test.tar"`, "Content-Type: targz", "Content-Transfer-Encoding: binary", "",
			string(files.Zip()), "--AaB03x--",
		}, "\r\n")
		added := c.owner.POST(packages).WithHeader("Content-type", "multipart/form-data, boundary=AaB03x").WithBytes([]byte(body)).Expect().Status(http.StatusOK).JSON().Object()
		id := added.Value("id").String().Match(`^[0-9a-f]{32}$`).Raw()[0]
		added.IsEqual(kit.Object{
			"id": id, "fully_qualified_name": "com.example.Directory", "name": "Active Directory", "type": "Application", "author": "Example, Inc",
			"description": "A domain service", "tags": []string{"windows"}, "categories": []string{"web"}, "is_public": false, "enabled": false,
			"class_definition": []string{"com.example.Controller"}, "class_definitions": []string{"com.example.Controller"}, "owner_id": "owner", "supplier": kit.Object{},
			"created": added.Value("created").String().Match(`^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d$`).Raw()[0], "updated": added.Value("updated").Raw(),
		})
		c.owner.read(packages + "/com.example.Directory").IsEqual(added.Raw())

		c.owner.patch(packages+"/"+id, `[{"op": "add", "path": "/tags", "value": ["windows", "directory"]}, {"op": "add", "path": "/categories", "value": ["Directory"]}]`).
			Status(http.StatusOK).JSON().Object().HasValue("tags", []string{"windows", "directory"}).HasValue("categories", []string{"Directory", "web"})
		c.owner.patch(packages+"/"+id, `[
			{"op": "add", "path": "/tags", "value": ["foo", "bar"]}, {"op": "add", "path": "/categories", "value": ["foo", "bar"]},
			{"op": "remove", "path": "/tags", "value": ["foo"]}, {"op": "remove", "path": "/categories", "value": ["foo"]},
			{"op": "replace", "path": "/tags", "value": []}, {"op": "replace", "path": "/categories", "value": ["bar"]},
			{"op": "replace", "path": "/is_public", "value": true}, {"op": "replace", "path": "/enabled", "value": true},
			{"op": "replace", "path": "/description", "value": "New description"}, {"op": "replace", "path": "/name", "value": "New name"}
		]`).Status(http.StatusOK).JSON().Object().HasValue("tags", []string{}).HasValue("categories", []string{"bar"})

		// It is the native API's package too, in both directions.
		kit.Read(c.Anonymous(), "/1.0/packages/"+id).ContainsSubset(kit.Object{"name": "New name", "description": "New description", "enabled": true})
		c.As("owner").PATCH("/1.0/packages/" + id).WithJSON(kit.Object{"tags": []string{"native"}}).Expect().Status(209)
		c.other.list("catalog=true&tag=native").ConsistsOf("com.example.Directory")
	})
}

func TestBadPatchChangesNothing(t *testing.T) {
	eachCloud(t, func(_ *testing.T, c cloud) {
		c.addCategory("web")
		path := c.owner.add(kit.Package("io.Blog", "Tags: [a]"), "{}")
		before := c.owner.read(path).Raw()
		const good = `{"op": "replace", "path": "/description", "value": "x"}, {"op": "add", "path": "/categories", "value": ["web"]}, `
		for step, status := range map[string]int{
			`"op": "replace", "path": "/author", "value": "x"`: 403, `"op": "replace", "path": "/other", "value": 1`: 403,
			`"op": "add", "path": "/name", "value": "x"`: 403, `"op": "move", "path": "/tags", "from": "/name"`: 403,
			`"op": "remove", "path": "/tags", "value": ["b"]`: 404, `"op": "remove", "path": "/categories", "value": ["none"]`: 404,
			`"path": "/name", "value": "x"`: 400, `"op": "replace", "path": "/name"`: 400, `"op": "replace", "path": "/name", "value": null`: 400,
			`"op": "replace", "path": "/enabled", "value": "no"`: 400, `"op": "add", "path": "/tags", "value": "b"`: 400,
			`"op": "add", "path": "/tags", "value": ["b", "b"]`: 400, `"op": "replace", "path": "/tags/0", "value": "b"`: 400,
			`"op": "add", "path": "/categories", "value": ["none"]`: 400, `"op": "add", "path": "/categories", "value": ["\u0000"]`: 400,
			`"op": "add", "path": "/tags", "value": ["\u0000"]`: 400, `"op": "replace", "path": "/name", "value": "` + strings.Repeat("é", 81) + `"`: 400,
		} {
			refused(c.owner.patch(path, "["+good+"{"+step+"}]"), status)
		}
		refused(c.owner.patch(path, `{}`), http.StatusBadRequest)
		refused(c.owner.PATCH(path).WithJSON([]int{}).Expect(), http.StatusBadRequest)
		refused(c.owner.PATCH(path).WithHeader("Content-Type", "application/json-patch+json").WithBytes([]byte("[]")).Expect(), http.StatusUnsupportedMediaType)
		c.owner.patch(path, `[]`).Status(http.StatusOK).JSON().IsEqual(before)
	})
}

func TestBadUploadStoresNothing(t *testing.T) {
	eachCloud(t, func(t *testing.T, c cloud) {
		good := kit.Package("io.Blog").Zip()
		for _, metadata := range []string{`{"owner": "x"}`, `{"tags": "a"}`, `{"categories": ["none"]}`, `nonsense`, `{"name": "` + strings.Repeat("x", 81) + `"}`, `{"name": "\u0000"}`} {
			refused(c.owner.upload(good, metadata), http.StatusBadRequest)
		}
		var tags []string
		for i := range 201 {
			tags = append(tags, `"`+strconv.Itoa(i)+`"`)
		}
		refused(c.owner.upload(nil, `{"tags": [`+strings.Join(tags, ",")+`]}`), http.StatusBadRequest).Contains("tags: Must have at most 200 items.") // before the archive is read
		refused(c.owner.upload(nil, "{}"), http.StatusBadRequest).Contains("not a zip")
		refused(c.owner.upload(kit.Package("io-blog").Zip(), "{}"), http.StatusBadRequest).Contains("manifest.yaml:3: FullName: ")
		refused(c.owner.POST(packages).WithMultipart().WithFormField("a", "{}").Expect(), http.StatusBadRequest)
		refused(c.owner.POST(packages).WithJSON(1).Expect(), http.StatusBadRequest)
		c.admin.list("include_disabled=true").IsEmpty()
		files, err := c.Instance.DB.SweepFiles(t.Context(), -1)
		require.NoError(t, err)
		require.Zero(t, files)
	})
}

func TestFiles(t *testing.T) {
	eachCloud(t, func(_ *testing.T, c cloud) {
		files := kit.Package("io.Blog", "Supplier: {Name: Us}")
		files["UI/ui.yaml"], files["logo.png"], files["supplier_logo.png"] = "Version: 2", kit.PNG, "GIF89a"
		path, bare := c.owner.add(files, `{"name": "Mine", "description": "Ours"}`), c.owner.add(kit.Package("io.Bare"), "")
		c.owner.read(path).ContainsSubset(kit.Object{"name": "Mine", "description": "Ours", "supplier": kit.Object{"Name": "Us"}})
		for address, content := range map[string]string{
			path + "/download": string(files.Zip()), packages + "/io.Blog/ui": "Version: 2", path + "/logo": kit.PNG, path + "/supplier_logo": "GIF89a", bare + "/ui": "", bare + "/logo": "",
		} {
			c.owner.GET(address).Expect().Status(http.StatusOK).HasContentType("application/octet-stream").Body().IsEqual(content)
		}
		refused(c.owner.GET(path+"/other").Expect(), http.StatusNotFound)
		refused(c.owner.PUT(path).Expect(), http.StatusMethodNotAllowed)
	})
}

func TestTenantRules(t *testing.T) {
	eachCloud(t, func(_ *testing.T, c cloud) {
		category := c.addCategory("web")
		private := c.owner.add(kit.Package("io.Private"), `{"categories": ["web"]}`)
		public := c.owner.add(kit.Package("io.Public"), `{"categories": ["web"], "is_public": true}`)
		c.owner.add(kit.Package("io.Off"), `{"enabled": false}`)
		c.other.add(kit.Package("io.Theirs"), `{}`)
		reader, publicOnly := c.tenant("owner", accounts.ReadPrivate), c.tenant("owner", accounts.WritePublic)
		for who, want := range map[tenant][]any{c.owner: {"io.Private", "io.Public"}, c.other: {"io.Theirs"}, c.admin: {"io.Private", "io.Public", "io.Theirs"}, publicOnly: {"io.Public"}} {
			who.list("owned=False&include_disabled=False&version=0").IsEqual(want)
		}
		c.other.list("catalog=True").ConsistsOf("io.Public", "io.Theirs")
		c.other.list("catalog=true&search=private").IsEmpty()
		c.admin.list("catalog=true").ConsistsOf("io.Public")
		c.admin.list("owned=true").IsEmpty()
		c.owner.list("include_disabled=TRUE").ConsistsOf("io.Private", "io.Public", "io.Off")
		kit.Column(c.other.read(category).HasValue("package_count", 1).Value("packages"), "name").ConsistsOf("io.Public")
		c.other.read(categories).Path("$.categories[0].package_count").IsEqual(1)
		c.owner.read(categories).Path("$.categories[0].package_count").IsEqual(2)

		for _, part := range []string{"", "/download", "/ui", "/logo"} {
			refused(c.other.GET(private+part).Expect(), http.StatusForbidden)
			refused(publicOnly.GET(private+part).Expect(), http.StatusForbidden)
			refused(c.other.GET(packages+"/io.Private"+part).Expect(), http.StatusNotFound)
			c.admin.GET(private + part).Expect().Status(http.StatusOK)
			c.other.GET(packages + "/io.Public" + part).Expect().Status(http.StatusOK)
		}
		for _, who := range []tenant{c.other, reader} {
			for _, path := range []string{private, public} {
				refused(who.patch(path, "[]"), http.StatusForbidden)
				refused(who.DELETE(path).Expect(), http.StatusForbidden)
			}
		}
		refused(reader.upload(kit.Package("io.New").Zip(), "{}"), http.StatusForbidden)
		refused(publicOnly.patch(public, `[{"op": "replace", "path": "/is_public", "value": false}]`), http.StatusForbidden)
		refused(c.Anonymous().GET(packages).Expect(), http.StatusUnauthorized)
		refused(c.Anonymous().GET(packages).WithHeader("X-Auth-Token", "wrong").Expect(), http.StatusUnauthorized)

		// A name means one's own package before the public one.
		twin := c.other.add(kit.Package("io.Public"), "{}")
		c.other.read(packages+"/io.Public").HasValue("owner_id", "other")
		refused(c.other.patch(twin, `[{"op": "replace", "path": "/is_public", "value": true}]`), http.StatusConflict)
		c.admin.patch(private, `[{"op": "replace", "path": "/name", "value": "n"}]`).JSON().Object().HasValue("owner_id", "owner")
		c.admin.DELETE(private).Expect().Status(http.StatusOK).Body().IsEmpty()
		refused(c.owner.DELETE(private).Expect(), http.StatusNotFound)
	})
}

func TestAStrangersTeamCannotSwapAPublicPackage(t *testing.T) {
	eachCloud(t, func(_ *testing.T, c cloud) {
		stranger := c.As("other")
		kit.Call(stranger, "/1.0/people", "ws.op=newTeam&name=trap&display_name=Trap").Status(http.StatusCreated)
		kit.Add(stranger, "packages", kit.Package("a.B"), "owner=/~trap")
		kit.Call(stranger, "/1.0/~trap", "ws.op=addMember&person=/~owner").Status(http.StatusOK)
		c.owner.read(packages+"/a.B").HasValue("owner_id", "trap")
		c.admin.add(kit.Package("a.B"), `{"is_public": true}`)
		c.owner.read(packages+"/a.B").HasValue("owner_id", "admin")
		c.owner.add(kit.Package("a.B"), "")
		c.owner.read(packages+"/a.B").HasValue("owner_id", "owner")
	})
}

func TestAnUploadShowsItsWarnings(t *testing.T) {
	eachCloud(t, func(_ *testing.T, c cloud) {
		c.owner.upload(kit.Package("a.B", "Author: Ren\xe9e").Zip(), "").Status(http.StatusOK).JSON().Object().
			HasValue("author", "Renée").HasValue("warnings", []string{"manifest.yaml: it is not UTF-8, and was read as Windows-1252"})
	})
}

func TestLongJSONIsReadOrRefusedByName(t *testing.T) {
	eachCloud(t, func(_ *testing.T, c cloud) {
		long := strings.Repeat("x", 50_000)
		path := c.owner.add(kit.Package("a.B"), `{"description": "`+long+`"}`)
		c.owner.read(path).HasValue("description", long)
		refused(c.owner.patch(path, "["+strings.Repeat(`{"op": "add", "path": "/tags", "value": []},`, 1000)+"{}]"), http.StatusBadRequest).Contains("1000 steps")
	})
}

func TestFiltersAndSearch(t *testing.T) {
	eachCloud(t, func(_ *testing.T, c cloud) {
		c.addCategory("Données")
		c.addCategory("Web")
		first := c.owner.add(kit.Package("io.A", "Name: beta", "Tags: [SQL]", "Author: Ωμέγα", "Classes: {io.Pool: p}"), `{"categories": ["Données"]}`)
		c.owner.add(kit.Package("io.B", "Name: Pub", "Type: Library", "Description: 100% web_scale"), `{"categories": ["Web"]}`)
		for query, want := range map[string][]any{
			"type=library": {"io.B"}, "type=other": {}, "fqn=io.A": {"io.A"}, "fqn=io.a": {}, "name=Pub": {"io.B"}, "class_name=io.Pool": {"io.A"},
			"tag=SQL": {"io.A"}, "tag=sql": {}, "category=Web": {"io.B"}, "category=in:Web,Données": {"io.A", "io.B"}, "category=Web&type=Application": {},
			"id=" + strings.TrimPrefix(first, packages+"/"): {"io.A"}, "order_by=name": {"io.B", "io.A"}, "order_by=fqn&sort_dir=desc": {"io.B", "io.A"}, "order_by=other": {"io.A", "io.B"},
			"search=ΩΜΈΓ": {"io.A"}, "search=DONNÉ": {"io.A"}, "search=pool": {"io.A"}, "search=sq": {"io.A"}, "search=%25": {"io.B"}, "search=b_t": {},
			"search=beta%3Bpub": {"io.A", "io.B"}, "search=beta,none": {"io.A"}, "search=beta+pub": {}, "search=0%25+web": {"io.B"},
		} {
			c.owner.list(query).IsEqual(want)
		}
		for query, status := range map[string]int{"limit=0": 400, "limit=-1": 400, "limit=x": 400, "sort_dir=up": 400, "marker=none": 404, "search=%00": 400} {
			refused(kit.Get(c.owner.Expect, packages+"?"+query).Expect(), status)
		}
		many := strings.Repeat("a,", 101)
		for _, query := range []string{"id=in:" + many, "tag=in:" + many, "category=in:" + many, strings.Repeat("&fqn=a", 101), "search=" + strings.Repeat("a", 501)} {
			refused(kit.Get(c.owner.Expect, packages+"?"+query).Expect(), http.StatusBadRequest).Contains("at most")
		}
	})
}

func TestPagingLosesAndRepeatsNothingInConstantQueries(t *testing.T) {
	eachCloud(t, func(t *testing.T, c cloud) {
		var all []string
		for i := range 45 {
			all = append(all, fmt.Sprintf("io.P%02d", i))
			c.owner.add(kit.Package(all[i], fmt.Sprint("Name: same ", i%2)), "{}")
		}
		for _, query := range []string{"", "order_by=name", "order_by=name&sort_dir=desc&search=same&limit=7", "order_by=fqn&limit=15", "limit=999999999999999999"} {
			var seen []string
			most := int64(4) // token, marker, packages, categories
			if strings.Contains(query, "search") {
				most += 2 // how large the index is, and whether the word is common
			}
			for marker, more := "", true; more; {
				before := c.Instance.DB.Statements()
				page := c.owner.read(packages + "?" + query + "&marker=" + marker)
				require.LessOrEqual(t, c.Instance.DB.Statements()-before, most)
				for _, name := range kit.Column(page.Value("packages"), "fully_qualified_name").Raw() {
					seen = append(seen, name.(string))
				}
				marker, more = page.Raw()["next_marker"].(string)
			}
			require.Equal(t, all, slices.Sorted(slices.Values(seen)), query)
		}
		c.owner.list("").Length().IsEqual(20)
	})
}

func TestSimultaneousUploads(t *testing.T) {
	eachCloud(t, func(_ *testing.T, c cloud) {
		c.addCategory("web")
		var group sync.WaitGroup
		for i := range 8 {
			group.Go(func() { c.owner.add(kit.Package(fmt.Sprint("io.P", i), "Tags: [new]"), `{"categories": ["web"]}`) })
			group.Go(func() {
				c.other.upload(kit.Package(fmt.Sprint("io.Same", i%2), "Classes: {io.Shared: s}").Zip(), `{"is_public": true}`).StatusList(http.StatusOK, http.StatusConflict)
			})
		}
		group.Wait()
		c.owner.list("category=web").Length().IsEqual(8)
		c.other.list("").Length().IsEqual(1)
	})
}

func TestCategories(t *testing.T) {
	eachCloud(t, func(_ *testing.T, c cloud) {
		web := c.addCategory("web")
		c.addCategory("Web service")
		c.other.read(packages + "/categories").IsEqual(kit.Object{"categories": []string{"Web service", "web"}})
		first := c.other.read(categories + "?limit=1&sort_keys=created")
		first.Path("$.categories[0]").Object().HasValue("name", "web").Keys().ContainsOnly("id", "name", "created", "updated", "package_count")
		kit.Column(c.other.read(categories+"?sort_keys=created&marker="+first.Value("next_marker").String().Raw()).Value("categories"), "name").ConsistsOf("Web service")
		refused(c.other.GET(categories).WithQuery("other", 1).Expect(), http.StatusBadRequest)

		for name, status := range map[string]int{"web": 409, "": 400, strings.Repeat("x", 81): 400, "\x00": 400} {
			refused(c.admin.POST(categories).WithJSON(kit.Object{"name": name}).Expect(), status)
		}
		refused(c.owner.POST(categories).WithJSON(kit.Object{"name": "mine"}).Expect(), http.StatusForbidden)
		refused(c.owner.DELETE(web).Expect(), http.StatusForbidden)
		path := c.owner.add(kit.Package("io.Blog"), `{"categories": ["web"]}`)
		refused(c.admin.DELETE(web).Expect(), http.StatusForbidden)
		c.owner.DELETE(path).Expect().Status(http.StatusOK)
		c.admin.DELETE(web).Expect().Status(http.StatusOK)
		refused(c.admin.GET(web).Expect(), http.StatusNotFound)
		c.Anonymous().GET("/1.0/categories/web").Expect().Status(http.StatusNotFound)
	})
}
