package exports_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"

	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
)

const wikiBasket = `
single:
  series: noble
  description: One of each.
  overrides: {debug: yes}
  services:
    wiki: {charm: "cs:~owner/noble/wiki"}
    db: {charm: mysql}
  relations: [[wiki, db]]
double:
  inherits: single
  services:
    wiki: {num_units: 2}
`

func importBasket(client *httpexpect.Expect, content string) *httpexpect.Value {
	return kit.Upload(client, "bundles", []byte(content), "name=wiki").Status(http.StatusOK).JSON().Object().Value("entries")
}

func TestBasketRevisions(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		wiki := kit.Charm("wiki")
		wiki["config.yaml"] = "options: {debug: {type: boolean}}"
		kit.Add(c.owner, "charms", wiki, "series=noble")
		mysql := kit.Add(c.stranger, "charms", kit.Charm("mysql"), "series=noble")
		approve(c.admin, mysql).Status(http.StatusOK)

		kit.Column(importBasket(c.owner, wikiBasket), "name").ConsistsOf("single", "double")
		const double = "/1.0/~owner/+bundle/wiki/double"
		kit.Read(c.nobody, double).HasValue("description", "One of each.").Value("data").IsEqual(kit.Object{
			"series": "noble", "description": "One of each.", "relations": [][]string{{"wiki", "db"}},
			"services": kit.Object{
				"wiki": kit.Object{"charm": "cs:~owner/noble/wiki", "num_units": 2, "options": kit.Object{"debug": true}},
				"db":   kit.Object{"charm": "mysql"},
			},
		})
		listed(c.nobody, double+"/charms", "store_url").ConsistsOf("cs:noble/mysql-0", "cs:~owner/noble/wiki-0")
		listed(c.nobody, "/1.0/bundles?ws.op=search&text=mysq", "name").ContainsOnly("single", "double")

		kit.Column(importBasket(c.owner, "\uFEFF# a comment\r\n"+wikiBasket), "basket_revision").ConsistsOf(1, 1)
		patch(c.owner, double, kit.Object{"title": "Two", "description": "Edited"}).Status(contentReturned)
		kit.Column(importBasket(c.owner, wikiBasket+"    db: {num_units: 2}\n"), "basket_revision").ConsistsOf(2, 2)
		kit.Read(c.nobody, double).ContainsSubset(kit.Object{"title": "Two", "description": "Edited"})
		kit.Read(c.nobody, double+"/+revision/1").Path("$.data.services.db").Object().NotContainsKey("num_units")

		c.owner.DELETE(double).Expect().Status(http.StatusOK)
		listed(c.nobody, "/1.0/~owner/bundles", "name").ConsistsOf("single")
	})
}

func TestOnlyOneBundleIsPromulgated(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		importBasket(c.owner, wikiBasket)
		importBasket(c.stranger, wikiBasket)
		const ours, theirs = "/1.0/~owner/+bundle/wiki/single", "/1.0/~stranger/+bundle/wiki/single"
		on, off := kit.Object{"promulgated": true}, kit.Object{"promulgated": false}
		patch(c.owner, ours, on).Status(http.StatusForbidden)
		patch(c.admin, ours, on).Status(contentReturned).JSON().Object().ContainsSubset(on)
		patch(c.admin, theirs, kit.Object{"promulgated": true, "title": "Lost"}).Status(http.StatusConflict)
		patch(c.admin, ours, off).Status(contentReturned).JSON().Object().ContainsSubset(off)
		patch(c.admin, theirs, on).Status(contentReturned).JSON().Object().HasValue("title", "")
	})
}

func TestTheUploaderIsToldOfSkippedBundles(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		kit.Column(importBasket(c.owner, wikiBasket), "warnings").ConsistsOf([]string{}, []string{})
		bundles := importBasket(c.owner, wikiBasket+"stale: {inherits: gone}\n")
		kit.Column(bundles, "name").ConsistsOf("single", "double")
		bundles.Path("$[0].warnings").IsEqual([]string{`the bundle "stale" was skipped: the bundle:14: stale.inherits: there is no bundle "gone" to inherit from`})
	})
}

func TestBasketWithNoSoundBundleIsRefused(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		kit.Upload(c.owner, "bundles", []byte(strings.Replace(wikiBasket, "[wiki, db]", "[wiki, cache]", 1)), "name=wiki").Status(http.StatusBadRequest).
			Body().IsEqual(`content: the bundle:9: single.relations.0.1: the bundle has no service "cache"`)
		kit.Upload(c.owner, "bundles", []byte(wikiBasket), "name=a/b").Status(http.StatusBadRequest).Body().HasPrefix("name: ")
		listed(c.nobody, "/1.0/bundles", "name").IsEmpty()
	})
}
