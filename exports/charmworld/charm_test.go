package charmworld_test

import (
	"context"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr"
)

func TestCharmHasEveryField(t *testing.T) {
	eachStore(t, func(t *testing.T, s store) {
		files := kit.Charm("apache2", "maintainer: Web Team, Inc. <web@example.test>", "categories: [app-servers, misc]", "subordinate: yes",
			"provides: {website: http}", "requires: {host: {interface: juju-info, scope: container}}", "peers: {ring: ring}")
		path := s.official(files.With("revision", "5\n", "config.yaml", "options: {a: {type: bool}, b: {default: ~, description: B}}", "hooks/install", "#!/bin/sh", "copyright", "x"),
			"source_location=lp:~charmers/charms/precise/apache2/trunk", "source_revision=44", "source_log=Fix it", "bugs_link=https://bugs.example.test/")
		kit.Call(s.admin, path, "ws.op=setTestResult&provider=ec2&result=Unstable").Status(http.StatusOK)
		s.download(path, 2)
		require.NoError(t, lazr.Transact(s.Context("owner"), func(ctx context.Context) error {
			_, err := lazr.DB(ctx).ExecContext(ctx, "UPDATE charms_downloads SET day = '2020-01-01'")
			return err
		}))
		s.download(path, 1)
		s.set(path, kit.Object{"summary": "Edited"})

		answer := s.read("charm/precise/apache2").HasValue("metadata", kit.Object{"doctype": "charm"})
		answer.Value("charm").IsEqual(kit.Object{
			"id": "precise/apache2-0", "url": "cs:precise/apache2-0", "owner": "charmers", "name": "apache2", "distro_series": "precise",
			"date_created": answer.Path("$.charm.date_created").String().Match(`^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$`).Raw()[0],
			"maintainer":   kit.Object{"name": "Web Team, Inc.", "email": "web@example.test"},
			"summary":      "Edited", "description": "It serves.", "revision": 5, "categories": []string{"app-servers", "misc"},
			"tested_providers": kit.Object{"ec2": "UNSTABLE"}, "downloads": 3, "downloads_in_past_30_days": 1,
			"is_approved": true, "is_subordinate": true, "rating_denominator": 0, "rating_numerator": 0,
			"files":   []string{"config.yaml", "hooks/install", "metadata.yaml", "revision"},
			"options": kit.Object{"a": kit.Object{"type": "bool"}, "b": kit.Object{"default": nil, "description": "B"}},
			"relations": kit.Object{
				"provides": kit.Object{"website": kit.Object{"interface": "http"}},
				"requires": kit.Object{"host": kit.Object{"interface": "juju-info", "scope": "container"}},
			},
			"code_source": kit.Object{
				"type": "bzr", "location": "lp:~charmers/charms/precise/apache2/trunk", "revision": "44", "last_log": "Fix it",
				"bugs_link": "https://bugs.example.test/", "revisions": []string{},
			},
		})

		s.community(kit.Charm("bare"))
		bare := s.read("charm/~owner/precise/bare").Value("charm").Object().HasValue("maintainer", kit.Object{"name": "", "email": ""})
		bare.HasValue("categories", []string{}).HasValue("options", kit.Object{}).HasValue("tested_providers", kit.Object{})
		bare.HasValue("relations", kit.Object{"provides": kit.Object{}, "requires": kit.Object{}})
	})
}

func TestEveryFormOfID(t *testing.T) {
	eachStore(t, func(_ *testing.T, s store) {
		path := s.community(kit.Charm("wiki", "description: First."))
		kit.Call(s.admin, path, "ws.op=transitionToStatus&new_status=Approved").Status(http.StatusOK)
		s.community(kit.Charm("wiki", "description: Unreviewed."))
		for id, want := range map[string][]string{
			"precise/wiki": {"precise/wiki-0", "First."}, "precise/wiki-0": {"precise/wiki-0", "First."}, "~owner/precise/wiki-0": {"precise/wiki-0", "First."},
			"~owner/precise/wiki": {"~owner/precise/wiki-1", "Unreviewed."}, "cs:~owner/precise/wiki-1": {"~owner/precise/wiki-1", "Unreviewed."},
		} {
			s.read("charm/" + id).Value("charm").Object().ContainsSubset(kit.Object{"id": want[0], "description": want[1], "is_approved": want[0][0] != '~'})
		}
		ids(s.read("search").Value("result")).ConsistsOf("precise/wiki-0")
		for _, id := range []string{"precise/wiki-1", "trusty/wiki", "~charmers/precise/wiki", "precise/wiki-99999999999999999999", "precise/Wiki"} {
			s.get("charm/" + id).Status(http.StatusNotFound).JSON().Object().ContainsSubset(kit.Object{"type": "no_such_charm", "charm_id": id})
		}
	})
}

func TestErrorsAreJSONAndAnyOriginMayCall(t *testing.T) {
	eachStore(t, func(_ *testing.T, s store) {
		s.official(kit.Charm("wiki"))
		for address, status := range map[string]int{
			"": 404, "nothing": 404, "charm/precise/wiki/nothing": 404, "charm/precise/wiki/file/README": 404, "bundle/a/\x00": 400, "bundle/x": 404,
			"search?limit=-1": 400, "search?limit=x": 400, "search?type=other": 400, "search?text=%00": 400, "search?name=%FF": 400, "bundle/proof": 405,
		} {
			answer := s.get(address).Status(status)
			answer.JSON().Object().Value("type").String().NotEmpty()
			answer.Header("Access-Control-Allow-Origin").IsEqual("*")
		}
		s.client.DELETE("/api/3/charm/precise/wiki").Expect().Status(http.StatusMethodNotAllowed)
		s.client.OPTIONS("/api/3/search").Expect().Status(http.StatusOK).Header("Access-Control-Allow-Headers").Contains("X-Requested-With")
	})
}

func TestOnlyListedFilesAreServed(t *testing.T) {
	eachStore(t, func(_ *testing.T, s store) {
		s.community(kit.Charm("wiki").With("ReadMe.rst", "<script>", "lib/hooks.py", "shared", "hooks/install", "-> ../lib/hooks.py", "hooks/start", "-> install",
			"hooks/lib/util.py", "util", "hooks/stop", "-> /etc/passwd", "hooks/loop", "-> loop", "secret.key", "key"))
		const charm = "charm/~owner/precise/wiki"
		s.read(charm).Path("$.charm.files").IsEqual([]string{"ReadMe.rst", "hooks/install", "hooks/lib/util.py", "hooks/start", "metadata.yaml"})
		for name, content := range map[string]string{"ReadMe.rst": "<script>", "hooks/install": "shared", "hooks/start": "shared", "hooks/lib/util.py": "util"} {
			s.get(charm + "/file/" + name).Status(http.StatusOK).HasContentType("text/plain").Body().IsEqual(content)
		}
		for _, name := range []string{"secret.key", "lib/hooks.py", "hooks/stop", "hooks/loop", "hooks/../secret.key", "hooks"} {
			s.get(charm+"/file/"+name).Status(http.StatusNotFound).JSON().Object().HasValue("type", "no_such_file")
		}
	})
}

func TestIcons(t *testing.T) {
	eachStore(t, func(_ *testing.T, s store) {
		const svg = `<svg xmlns="http://www.w3.org/2000/svg"/>`
		s.official(kit.Charm("own").With("icon.svg", svg), "source_location=lp:own-charm", "source_revision=7")
		s.official(kit.Charm("own").With("icon.svg", svg+" "), "source_location=lp:own-charm", "source_revision=8")
		s.official(kit.Charm("plain", "categories: [databases]"))
		s.community(kit.Charm("filed", "categories: [openstack, databases]").With("icon.svg", svg))
		s.community(kit.Charm("odd", "categories: [big data]").With("icon.svg", svg))
		s.community(kit.Charm("loose").With("icon.svg", svg))
		s.basket("wiki", wikiBasket)

		icon := s.get("charm/precise/own-0/file/icon.svg").Status(http.StatusOK).HasContentType("image/svg+xml")
		icon.Body().IsEqual(svg)
		icon.Header("Content-Security-Policy").HasPrefix("sandbox;")
		s.client.GET("/api/3/charm/precise/own-0/file/icon.svg").WithHeader("If-None-Match", strings.TrimSuffix(icon.Header("ETag").Raw(), `"`)+`-br"`).Expect().Status(http.StatusNotModified)
		s.get("charm/~owner/precise/loose/file/icon.svg?demo=true").Body().IsEqual(svg)

		const generic, first, second = "/static/img/charm_160.svg", "/api/3/charm/precise/own-0/file/icon.svg", "/api/3/charm/precise/own-1/file/icon.svg"
		for address, target := range map[string]string{
			"charm/precise/plain/file/icon.svg":        generic,
			"charm/~owner/precise/loose/file/icon.svg": generic,
			"charm/~owner/precise/filed/file/icon.svg": "/static/img/category-databases-bw.svg",
			"charm/~owner/precise/odd/file/icon.svg":   "/static/img/category-big%20data-bw.svg",
			"bundle/~owner/wiki/single/file/icon.svg":  "/static/img/bundle.svg",

			"charm/resolve-icon/cs:precise/own-0":                       first,
			"charm/resolve-icon/precise/own":                            second,
			"charm/resolve-icon/lp:own-charm":                           second,
			"charm/resolve-icon/lp:own-charm@7":                         first,
			"charm/resolve-icon/lp:charms/precise/own":                  second,
			"charm/resolve-icon/lp:~owner/charms/precise/filed/trunk@3": "/static/img/category-databases-bw.svg",
			"charm/resolve-icon/lp:unknown":                             generic,
		} {
			location := s.get(address).Status(http.StatusFound).Header("Location").IsEqual(s.URL + target).Raw()
			s.client.GET("").WithURL(location).Expect().Status(http.StatusOK).HasContentType("image/svg+xml").Body().HasPrefix("<svg")
		}
		s.client.GET("/static/img/other.svg").Expect().Status(http.StatusNotFound)
	})
}

func TestRelated(t *testing.T) {
	eachStore(t, func(_ *testing.T, s store) {
		s.official(kit.Charm("wiki", "provides: {web: http, unused: ftp}", "requires: {db: mysql, replica: mysql}"))
		s.community(kit.Charm("wiki", "requires: {web: http}"))
		s.download(s.community(kit.Charm("mysql", "provides: {db: mysql}")), 1)
		s.official(kit.Charm("mysql", "provides: {db: mysql}", "requires: {web: http}", "categories: [databases]").With("icon.svg", "<svg/>"))
		s.community(kit.Charm("blog", "requires: {db: mysql}"))
		kit.Add(s.owner, "charms", kit.Charm("proxy", "requires: {web: http}"), "series=trusty")

		result := s.read("charm/precise/wiki/related").Value("result")
		result.Path("$.provides").Object().Keys().ContainsOnly("mysql")
		kit.Column(result.Path("$.provides.mysql"), "id").ConsistsOf("precise/mysql-0", "~owner/precise/mysql-0")
		kit.Column(result.Path("$.provides.mysql"), "weight").ConsistsOf(10, 1)
		result.Path("$.requires").IsEqual(kit.Object{"http": []kit.Object{{
			"id": "precise/mysql-0", "name": "mysql", "has_icon": true, "categories": []string{"databases"}, "downloads": 0, "downloads_in_past_30_days": 0,
			"commits_in_past_30_days": 0, "is_approved": true, "weight": 10, "code_source": kit.Object{"type": "", "location": "", "revision": "", "last_log": ""},
		}}})
		s.read("charm/~owner/trusty/proxy/related").Value("result").IsEqual(kit.Object{"provides": kit.Object{}, "requires": kit.Object{}})
	})
}

func TestQA(t *testing.T) {
	eachStore(t, func(_ *testing.T, s store) {
		kit.Call(s.admin, s.official(kit.Charm("wiki")), `ws.op=setQAAnswers&answers={"flexible_0": "1", "flexible_1": "no", "secure_0": "Unknown"}`).Status(http.StatusOK)
		qa := s.read("charm/precise/wiki/qa")
		headings := qa.Path("$.result.questions")
		kit.Column(headings, "name").ConsistsOf("data_handling", "secure", "reliable", "scalable", "upstream", "responsive", "flexible", "easy_deploy")
		kit.Column(headings, "questions").Transform(func(_ int, questions any) any { return len(questions.([]any)) }).ConsistsOf(3, 4, 9, 5, 4, 4, 2, 7)
		headings.Path("$[0].questions[2]").Object().HasValue("id", "data_handling_2").HasValue("points", 1).Keys().ContainsOnly("id", "points", "description", "extended_description")
		qa.Path("$.scores.flexible").IsEqual(kit.Object{"flexible_0": "1", "flexible_1": "0"})
		qa.Path("$.scores.secure.secure_0").IsEqual("")
	})
}
