package charmworld_test

import (
	"net/http"
	"testing"

	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
)

const wikiBasket = `single:
  series: precise
  description: A small site.
  services:
    site: {charm: "cs:~owner/precise/wiki-0", options: {name: Notes}}
    db: {branch: "lp:charms/precise/mysql"}
    cache: {charm: memcached}
  relations: [[site, db]]
`

func TestBundleHasEveryField(t *testing.T) {
	eachStore(t, func(_ *testing.T, s store) {
		s.official(kit.Charm("mysql"))
		s.community(kit.Charm("wiki"))
		s.community(kit.Charm("wiki", "# newer"))
		kit.Upload(s.owner, "bundles", kit.Files{"bundles.yaml": wikiBasket, "README.md": "Hello", "other": "x"}.Zip(), "name=wiki").Status(http.StatusOK)
		s.set("/1.0/~owner/+bundle/wiki/single", kit.Object{"title": "Wiki"})
		s.get("bundle/~owner/wiki/1/single/metric/deployments/increment").Status(http.StatusOK)

		data := kit.Object{"series": "precise", "description": "A small site.", "relations": [][]string{{"site", "db"}}, "services": kit.Object{
			"site": kit.Object{"charm": "cs:~owner/precise/wiki-0", "options": kit.Object{"name": "Notes"}},
			"db":   kit.Object{"branch": "lp:charms/precise/mysql"}, "cache": kit.Object{"charm": "memcached"},
		}}
		deployerFile := s.URL + "/bundle/%7Eowner/wiki/1/single/json"
		s.read("bundle/~owner/wiki/single").IsEqual(kit.Object{
			"id": "~owner/wiki/1/single", "permanent_url": "bundle:~owner/wiki/1/single", "owner": "owner", "name": "single",
			"basket_name": "wiki", "basket_revision": 1, "branch_deleted": false, "branch_spec": "~owner/charms/bundles/wiki/bundle",
			"title": "Wiki", "description": "A small site.", "promulgated": false, "data": data, "files": []string{"README.md", "bundles.yaml"},
			"downloads": 1, "downloads_in_past_30_days": 1, "deployer_file_url": deployerFile, "changes": []string{}, "first_change": nil, "last_change": nil,
			"charm_metadata": kit.Object{"site": s.read("charm/~owner/precise/wiki-0").Value("charm").Raw(), "db": s.read("charm/precise/mysql").Value("charm").Raw()},
		})
		for _, address := range []string{deployerFile, s.URL + "/bundle/~owner/wiki/single/json"} {
			s.client.GET("").WithURL(address).Expect().JSON().IsEqual(kit.Object{"single": data})
		}
		s.get("bundle/~owner/wiki/single/file/README.md").Body().IsEqual("Hello")
		s.get("bundle/~owner/wiki/single/file/other").Status(http.StatusNotFound)
	})
}

func TestEveryFormOfBundleID(t *testing.T) {
	eachStore(t, func(_ *testing.T, s store) {
		s.basket("wiki", wikiBasket)
		s.get("bundle/wiki/single").Status(http.StatusNotFound).JSON().Object().ContainsSubset(kit.Object{"type": "no_such_bundle", "bundle_id": "wiki/single"})
		s.set("/1.0/~owner/+bundle/wiki/single", kit.Object{"promulgated": true})
		s.basket("wiki", wikiBasket+"  tags: [new]\n")
		for id, revision := range map[string]int{"wiki/single": 1, "wiki/1/single": 1, "~owner/wiki/1/single": 1, "~owner/wiki/2/single": 2, "~owner/wiki/single": 2} {
			s.read("bundle/" + id).ContainsSubset(kit.Object{"basket_revision": revision, "promulgated": revision == 1})
		}
		for _, id := range []string{"wiki/2/single", "~owner/wiki/3/single", "~charmers/wiki/single", "wiki"} {
			s.get("bundle/" + id).Status(http.StatusNotFound)
		}
	})
}

func TestProof(t *testing.T) {
	eachStore(t, func(_ *testing.T, s store) {
		s.official(kit.Charm("mysql"))
		s.community(kit.Charm("wiki"))
		prove := func(file string, want kit.Object) {
			s.client.POST("/api/3/bundle/proof").WithFormField("deployer_file", file).Expect().Status(http.StatusOK).JSON().IsEqual(want)
		}
		prove("services: {db: {charm: mysql}}", kit.Object{})
		prove("services: {db: }", kit.Object{"error_messages": []string{"the bundle:1: services.db: the application has no body; only an overlay can remove one"}})
		prove(wikiBasket, kit.Object{
			"error_messages":   []string{"single: site: its charm has no option name"},
			"warning_messages": []string{"single: cache: the catalog does not have its charm"},
		})
		s.client.POST("/api/3/bundle/proof").WithMultipart().WithFileBytes("deployer_file", "b.yaml", []byte("services: {db: {charm: mysql}}")).Expect().JSON().IsEqual(kit.Object{})
		s.client.POST("/api/3/bundle/proof").Expect().Status(http.StatusBadRequest)
		ids(s.read("search?text=bundle").Value("result")).IsEmpty()
	})
}
