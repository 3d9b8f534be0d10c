package charmworld_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
)

func TestSearch(t *testing.T) {
	eachStore(t, func(_ *testing.T, s store) {
		const (
			mysql, fork, router, blog, proxy = "precise/mysql-0", "~owner/precise/mysql-0", "precise/mysql-router-0", "~owner/precise/blog-0", "~owner/trusty/proxy-0"
			site                             = "~owner/wiki/1/single"
		)
		tested := s.official(kit.Charm("mysql", "summary: A database", "categories: [databases]", "provides: {shared-db: mysql}"))
		s.download(s.community(kit.Charm("mysql", "description: Kälte, 100% \"quoted\" AND more_")), 1)
		s.official(kit.Charm("mysql-router", "requires: {backend: mysql}"))
		s.download(s.community(kit.Charm("blog", "requires: {db: mysql}", "provides: {web: http}").With("config.yaml", "options: {secretname: {description: The theme}}")), 3)
		kit.Add(s.owner, "charms", kit.Charm("proxy", "requires: {web: http}", "tags: [cache-proxy]"), "series=trusty")
		s.basket("wiki", wikiBasket)
		s.set("/1.0/~owner/+bundle/wiki/single", kit.Object{"title": "Encyclopedia"})
		for range 2 {
			s.get("bundle/" + site + "/metric/deployments/increment").Status(http.StatusOK)
		}
		kit.Call(s.admin, tested, "ws.op=setTestResult&provider=ec2&result=Success").Status(http.StatusOK)
		kit.Call(s.admin, tested, "ws.op=setTestResult&provider=local&result=Failure").Status(http.StatusOK)

		for query, want := range map[string][]any{
			"": {router, mysql, blog, site, fork, proxy}, "text=&unknown=1&limit=3": {router, mysql, blog}, "limit=0": {},
			// An exact name, then a prefix; approved, then downloads.
			"text=MySQL": {mysql, fork, router, blog, site},
			// The fields that match in part.
			"text=atabas": {mysql}, "text=KÄLTE": {fork}, "text=theme": {blog}, "text=shared-d": {mysql}, "text=htt": {blog, proxy}, "text=cs:~owner/trusty": {proxy},
			"text=wik": {site}, "text=small": {site}, "text=cyclop": {site}, "text=memcache": {site}, "text=äl": {site, fork}, "text=kalte": {fork}, "text=secretname": {},
			// Those that match only whole.
			"text=charmers": {router, mysql}, "text=charmer": {}, "text=single": {site}, "text=singl": {}, "text=bundle:precise": {site}, "text=bundle:precis": {},
			"text=theme+web": {blog}, "text=charm:mysql&limit=1": {mysql}, "text=bundle": {site}, "text=charm&series=trusty": {proxy},
			"text=my&autocomplete=true": {router, mysql, fork}, "autocomplete=si": {site}, "text=sql&autocomplete=true": {},
			"name=blog&name=single": {blog, site}, "name=mysql&series=trusty": {}, "owner=charmers": {router, mysql}, "categories=databases&categories=cache-proxy": {mysql, proxy},
			"provides=http": {blog}, "requires=http,mysql": {router, blog, proxy}, "provider=ec2": {mysql}, "provider=local": {}, "summary=A+database": {mysql},
			"type=approved": {router, mysql}, "type=community&text=mysql": {fork, blog, site},
		} {
			ids(s.read("search?" + query).Value("result")).IsEqual(want)
		}
		for _, query := range []string{"provides=" + strings.Repeat("a,", 101), strings.Repeat("&owner=a", 101), "autocomplete=" + strings.Repeat("a", 501)} {
			s.get("search?" + query).Status(http.StatusBadRequest).Body().Contains("at most")
		}
		// Text is never query syntax.
		for text, want := range map[string][]any{
			"%": {fork}, "_": {fork}, "0% \"quoted\" AND": {fork}, `"`: {fork}, "my%ql": {}, "m_sql": {}, "mysql*": {}, "mysql OR blog": {}, "body:mysql": {}, `\`: {}, "'; --": {}, "NEAR(a": {},
		} {
			ids(s.read("search?text=" + url.QueryEscape(text)).Value("result")).IsEqual(want)
		}
	})
}

// A word that most charms have is searched for in another way than a rare one.
func TestACommonWordKeepsTheRanking(t *testing.T) {
	eachStore(t, func(_ *testing.T, s store) {
		s.community(kit.Charm("web"))
		s.download(s.community(kit.Charm("webmail")), 1)
		s.download(s.official(kit.Charm("other", "description: w_b")), 3)
		s.official(kit.Charm("proxy", "description: Web cache"))
		for i := range 30 {
			s.download(s.community(kit.Charm(fmt.Sprint("c", i), "description: A cobweb, 100%")), map[int]int{7: 2, 9: 1}[i])
		}
		best := []string{"~owner/precise/web-0", "~owner/precise/webmail-0", "precise/proxy-0", "~owner/precise/c7-0", "~owner/precise/c9-0"}
		for limit := range best {
			ids(s.read(fmt.Sprint("search?text=WEB&limit=", limit+1)).Value("result")).IsEqual(best[:limit+1])
		}
		ids(s.read("search?text=web").Value("result")).Length().IsEqual(33)
		ids(s.read("search?text=web+cache").Value("result")).IsEqual(best[2:3])
		ids(s.read("search?text=0%25").Value("result")).Length().IsEqual(30)
	})
}

func TestSearchWithNoLimitGivesEverything(t *testing.T) {
	eachStore(t, func(t *testing.T, s store) {
		var basket strings.Builder
		for i := range 210 {
			fmt.Fprintf(&basket, "b%d: {services: {db: {charm: mysql}}}\n", i)
		}
		for i := range 5 { // more than is read at once
			s.basket(fmt.Sprint("many", i), basket.String())
		}
		s.official(kit.Charm("mysql"))
		for query, want := range map[string]int{"text=mysql": 1051, "autocomplete=b": 1050} {
			found := ids(s.read("search?" + query).Value("result")).Raw()
			unique := map[any]bool{}
			for _, id := range found {
				unique[id] = true
			}
			require.Equal(t, []int{want, want}, []int{len(found), len(unique)}, query)
		}
		s.client.GET("/api/3/search").WithHeader("Accept-Encoding", "gzip").Expect().Header("Content-Encoding").IsEqual("gzip")
	})
}

func TestFrontPage(t *testing.T) {
	eachStore(t, func(_ *testing.T, s store) {
		s.read("search/interesting").IsEqual(kit.Object{"result": kit.Object{"new": []any{}, "popular": []any{}, "featured": []any{}}})
		var newest []any
		for i := range 12 {
			path := s.community(kit.Charm(fmt.Sprint("c", i)))
			s.download(path, map[int]int{0: 2, 5: 3}[i])
			s.set(path, kit.Object{"is_featured": i != 3})
			newest = append([]any{fmt.Sprintf("~owner/precise/c%d-0", i)}, newest...)
			if i == 7 {
				s.basket("wiki", wikiBasket)
				newest = append([]any{"~owner/wiki/1/single"}, newest...)
			}
		}
		s.get("bundle/~owner/wiki/single/metric/deployments/increment").Status(http.StatusOK)
		s.set("/1.0/~owner/+bundle/wiki/single", kit.Object{"is_featured": true})

		page := s.read("search/interesting").Value("result")
		ids(page.Path("$.new")).IsEqual(newest[:10])
		popular := ids(page.Path("$.popular"))
		popular.Length().IsEqual(10)
		popular.Filter(func(i int, _ *httpexpect.Value) bool { return i < 3 }).ConsistsOf("~owner/precise/c5-0", "~owner/precise/c0-0", "~owner/wiki/1/single")
		ids(page.Path("$.featured")).ContainsAll("~owner/wiki/1/single").NotContainsAny("~owner/precise/c3-0").Length().IsEqual(12)
	})
}
