package exports_test

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr"
)

func TestEachChangedArchiveIsARevision(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		first := kit.Charm("wiki", "tags: [web, +odd]", "provides: {website: http}")
		charm := kit.Add(c.owner, "charms", first, "series=noble")
		kit.Add(c.owner, "charms", kit.Files{"wiki-main/metadata.yaml": first["metadata.yaml"], "__MACOSX/._x": "x"}, "series=noble")
		listed(c.nobody, charm+"/revisions", "warnings").ConsistsOf([]string{"the category +odd was left out: it is too long, or cannot be part of a URL"})
		patch(c.owner, charm, kit.Object{"summary": "Edited", "description": "Edited"}).Status(contentReturned)

		second := kit.Charm("wiki", "description: Newer.", "categories: apps")
		second["config.yaml"] = "options: {debug: {type: boolean, default: no}}"
		kit.Add(c.owner, "charms", second, "series=noble")
		kit.Read(c.nobody, charm).ContainsSubset(kit.Object{
			"revision": 1, "store_url": "cs:~owner/noble/wiki-1", "summary": "Edited", "description": "Newer.",
			"options": kit.Object{"debug": kit.Object{"type": "boolean", "default": false}},
		}).Value("provides").Object().IsEmpty()
		listed(c.nobody, charm+"/categories", "name").ConsistsOf("apps")
		listed(c.nobody, "/1.0/categories/web/charms", "name").IsEmpty()

		c.nobody.GET(charm + "/archive").Expect().HasContentType("application/zip").Body().IsEqual(string(second.Zip()))
		c.nobody.GET(charm + "/+revision/0/archive").Expect().Body().IsEqual(string(first.Zip()))
		kit.Read(c.nobody, charm).HasValue("downloads", 2)

		c.owner.DELETE(charm).Expect().Status(http.StatusOK)
		c.nobody.GET(charm + "/+revision/0").Expect().Status(http.StatusNotFound)
		listed(c.nobody, "/1.0/charms?ws.op=search&text=wiki", "name").IsEmpty()
	})
}

func TestSeriesComesFromTheArgumentOrTheMetadata(t *testing.T) {
	eachCatalog(t, func(t *testing.T, c catalog) {
		several := kit.Charm("wiki", "series: [jammy, noble]")
		if path := kit.Add(c.owner, "charms", several); path != "/1.0/~owner/+charm/jammy/wiki" {
			t.Errorf("the answer is %s", path)
		}
		kit.Add(c.owner, "charms", several, "series=focal")
		listed(c.nobody, "/1.0/charms", "series").ContainsOnly("jammy", "noble", "focal")
	})
}

func TestBadCharmIsRefusedByNameAndNothingIsStored(t *testing.T) {
	eachCatalog(t, func(t *testing.T, c catalog) {
		for want, content := range map[string][]byte{
			"archive: this is not a zip archive, or it is cut short":                                []byte("name: wiki"),
			"archive: this is not a charm: it has neither metadata.yaml nor charmcraft.yaml at its": kit.Package("a.B").Zip(),
			"archive: metadata.yaml:5: provides.db.interface: a relation must name its interface":   kit.Charm("wiki", "tags: [new]", "provides: {db: }").Zip(),
			"series: Required input is missing, since the charm's metadata names none.":             kit.Charm("wiki", "tags: [new]").Zip(),
		} {
			kit.Upload(c.owner, "charms", content).Status(http.StatusBadRequest).Body().HasPrefix(want)
		}
		long := kit.Charm("wiki", "tags: [new]", "description: "+strings.Repeat("x", 100001))
		kit.Upload(c.owner, "charms", long.Zip(), "series=noble").Status(http.StatusBadRequest).Body().IsEqual("description: Must be at most 100000 characters long.")
		listed(c.nobody, "/1.0/charms", "name").IsEmpty()
		listed(c.nobody, "/1.0/categories", "name").IsEmpty()
		if files, err := c.Instance.DB.SweepFiles(t.Context(), -1); files != 0 || err != nil {
			t.Errorf("%d files were left behind; %v", files, err)
		}
	})
}

func TestOfficialRevisionIsTheLastThatAnAdministratorSaw(t *testing.T) {
	eachCatalog(t, func(t *testing.T, c catalog) {
		charm := kit.Add(c.owner, "charms", kit.Charm("wiki"), "series=noble")
		rival := kit.Add(c.stranger, "charms", kit.Charm("wiki"), "series=noble")
		storeURL := func(want string) { kit.Read(c.nobody, charm).HasValue("store_url", want) }
		byURL := func(url string) *kit.Object {
			var found *kit.Object
			kit.Get(c.nobody, "/1.0/charms?ws.op=getByUrl&url="+url).Expect().Status(http.StatusOK).JSON().Decode(&found)
			return found
		}
		approve(c.admin, charm).Status(http.StatusOK)
		approve(c.admin, rival).Status(http.StatusConflict).Body().Contains("already that of owner")
		kit.Add(c.owner, "charms", kit.Charm("wiki", "# 1"), "series=noble")
		kit.Call(c.admin, charm, "ws.op=transitionToStatus&new_status=Approved&revision=0").Status(http.StatusConflict)
		storeURL("cs:noble/wiki-0")
		kit.Add(c.owner, "charms", kit.Charm("wiki", "# 2"), "series=noble")
		kit.Add(c.admin, "charms", kit.Charm("wiki", "# 2"), "series=noble", "owner=/~owner")
		storeURL("cs:noble/wiki-2")
		for url, exists := range map[string]bool{
			"cs:noble/wiki": true, "wiki": true, "noble/wiki-0": true, "cs:noble/wiki-1": false, "cs:~owner/noble/wiki-1": true, "cs:jammy/wiki": false, "~owner/wiki-3": false,
		} {
			if found := byURL(url); (found != nil) != exists || exists && (*found)["self_link"] != c.URL+charm {
				t.Errorf("%s gave %v", url, found)
			}
		}
		kit.Get(c.nobody, "/1.0/charms?ws.op=getByUrl&url=No/Such").Expect().Status(http.StatusBadRequest)

		kit.Call(c.owner, charm, "ws.op=transitionToStatus&new_status=Unreviewed").Status(http.StatusOK)
		storeURL("cs:~owner/noble/wiki-2")
		approve(c.admin, rival).Status(http.StatusOK)
		listed(c.nobody, "/1.0/charms", "is_approved").ConsistsOf(false, true)
	})
}

func TestSimultaneousUploadsAndApprovals(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		var group sync.WaitGroup
		for _, change := range strings.Split("a b c d e f", " ") {
			group.Go(func() { kit.Add(c.owner, "charms", kit.Charm("wiki", "tags: [new]", "# "+change), "series=noble") })
			group.Go(func() {
				approve(c.admin, kit.Add(c.As(change), "charms", kit.Charm("blog", "tags: [new]"), "series=noble")).StatusList(http.StatusOK, http.StatusConflict)
			})
		}
		group.Wait()
		listed(c.nobody, "/1.0/~owner/+charm/noble/wiki/revisions", "number").ConsistsOf(0, 1, 2, 3, 4, 5)
		listed(c.nobody, "/1.0/charms?ws.op=search&official=true", "name").ConsistsOf("blog")
		listed(c.nobody, "/1.0/categories", "name").ConsistsOf("new")
	})
}

// On PostgreSQL they collide, since they share a search index.
func TestSimultaneousEditsAllSucceed(t *testing.T) {
	eachCatalog(t, func(t *testing.T, c catalog) {
		var charms []string
		for n := range 96 {
			charms = append(charms, kit.Add(c.owner, "charms", kit.Charm(fmt.Sprint("wiki", n)), "series=noble"))
		}
		// A table that is known to be small is scanned whole, and so can collide after the wanted row.
		require.NoError(t, lazr.Transact(c.Context("owner"), func(ctx context.Context) error {
			_, err := lazr.DB(ctx).ExecContext(ctx, "ANALYZE lazr_search_charms")
			return err
		}))
		var group sync.WaitGroup
		for share := range slices.Chunk(charms, 6) {
			group.Go(func() {
				for n, charm := range slices.Repeat(share, 2) {
					patch(c.owner, charm, kit.Object{"summary": fmt.Sprint("Edition", n/len(share))}).Status(contentReturned)
				}
			})
		}
		group.Wait()
		kit.Read(c.nobody, "/1.0/charms?ws.op=search&text=edition1").HasValue("total_size", len(charms))
	})
}

func TestNativeSearchRelatedAndFrontPage(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		wiki := kit.Add(c.owner, "charms", kit.Charm("wiki", "requires: {db: mysql}", "provides: {web: http}"), "series=noble")
		kit.Add(c.owner, "charms", kit.Charm("mysql-router", "provides: {db: mysql}"), "series=noble")
		mysql := kit.Add(c.owner, "charms", kit.Charm("mysql", "provides: {db: mysql}"), "series=noble")
		kit.Add(c.owner, "charms", kit.Charm("proxy", "requires: {web: http}"), "series=jammy")
		c.nobody.GET(mysql + "/archive").Expect().Status(http.StatusOK)
		patch(c.admin, wiki, kit.Object{"is_featured": true}).Status(contentReturned)
		patch(c.owner, wiki, kit.Object{"summary": "Straße"}).Status(contentReturned)
		for query, want := range map[string][]any{
			"/1.0/charms?ws.op=search&text=MySQL":                      {"mysql", "mysql-router", "wiki"},
			"/1.0/charms?ws.op=search&text=STRASSE":                    {"wiki"},
			"/1.0/charms?ws.search=strasse+http":                       {"wiki"},
			"/1.0/charms?ws.op=search&text=mysql&ws.search=route":      {"mysql-router"},
			"/1.0/charms?ws.op=search&requires=http&requires=mysql":    {"proxy", "wiki"},
			"/1.0/charms?ws.op=getFrontPage&section=popular&ws.size=1": {"mysql"},
			"/1.0/charms?ws.op=getFrontPage&section=new&ws.size=1":     {"proxy"},
			"/1.0/charms?ws.op=getFrontPage&section=featured":          {"wiki"},
			wiki + "?ws.op=getRelated":                                 {"mysql", "mysql-router"},
		} {
			listed(c.nobody, query, "name").ConsistsOf(want...)
		}
		kit.Call(c.owner, wiki, `ws.op=setQAAnswers&answers={"secure_9": "Yes", "secure_0": "No"}`).Status(http.StatusBadRequest).Body().Contains("secure_9")
		kit.Call(c.owner, wiki, `ws.op=setQAAnswers&answers={"secure_1": "Yes"}`).Status(http.StatusOK)
		kit.Column(kit.Get(c.nobody, wiki+"?ws.op=getQA").Expect().JSON().Path("$[1].questions"), "answer").ConsistsOf("Unknown", "Yes", "Unknown", "Unknown")
	})
}

func TestAnUploadIndexesOnlySoMuchAtOnce(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		wordy := kit.Charm("wiki", "series: [a, b, c, d]", "description: "+strings.Repeat("x", 90_000)).
			With("config.yaml", "options: {o: {description: "+strings.Repeat("y", 200_000)+"}}")
		kit.Upload(c.owner, "charms", wordy.Zip()).Status(http.StatusBadRequest).
			Body().IsEqual("archive: over all its series, its text to search is over the limit of 1 MiB")
	})
}

func TestAnUploadRevisesOnlySoMuchAtOnce(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		large := kit.Charm("wiki").With("config.yaml", "options: {o: {default: "+strings.Repeat("x", 3<<20)+"}}")
		for _, series := range []string{"focal", "jammy", "noble"} {
			kit.Add(c.owner, "charms", large, "series="+series)
		}
		small := kit.Charm("wiki", "series: [focal, jammy, noble]")
		kit.Upload(c.owner, "charms", small.Zip()).Status(http.StatusBadRequest).
			Body().IsEqual("archive: what it would replace is over the limit of 16 MiB; upload it for one series at a time")
		kit.Add(c.owner, "charms", small, "series=focal")
		kit.Add(c.owner, "charms", small)
	})
}
