package protocol_test

import (
	"context"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

func strictly(client *httpexpect.Expect) *httpexpect.Expect {
	return client.Builder(func(r *httpexpect.Request) { r.WithHeader("Prefer", `wait=5, Handling = "strict"; x`) })
}

func didYouMean(name, meant string) string {
	return name + `: No such parameter. Did you mean "` + meant + `"?`
}

func TestUnknownNamesAreRefusedOnRequest(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		strict := strictly(l.Owner)
		for address, want := range map[string]string{
			"/1.0/books?state=IN&state=OUT":     didYouMean("state", "ws.filter.state"),
			"/1.0/books?size=1&ws.oder=title":   didYouMean("size", "ws.size") + "\n" + didYouMean("ws.oder", "ws.order"),
			"/1.0/books?ws.fliter.pages=1":      didYouMean("ws.fliter.pages", "ws.filter.pages"),
			"/1.0/~owner/books?titel=x":         didYouMean("titel", "ws.filter.title"),
			"/1.0/books?ws.op=find&txet=E":      didYouMean("txet", "text"),
			"/1.0/books/+op/echo?text[]=a":      didYouMean("text[]", "text"),
			"/1.0/books?op=echo":                didYouMean("op", "ws.op"),
			kit.Emma + "?fields=title":          didYouMean("fields", "ws.fields"),
			kit.Emma + "?ws.filter.title=Other": "ws.filter.title: This parameter is only for reading a list of entries.",
		} {
			kit.Refused(l.Status(strict, address, http.StatusBadRequest), http.StatusBadRequest, want)
			l.Status(l.Owner, address, http.StatusOK)
		}
		misspelt := didYouMean("page_cuont", "page_count")
		for _, refused := range []*httpexpect.Response{
			l.Post(strict, "/1.0/books", "ws.op=create&title=New&page_cuont=1"),
			l.Post(strict, "/1.0/books?page_cuont=1", "ws.op=create&title=New"),
			strict.POST("/1.0/books").WithJSON(kit.Object{"ws.op": "create", "title": "New", "page_cuont": 1}).Expect(),
			strict.POST("/1.0/books/+op/create").WithMultipart().WithFormField("title", "New").WithFileBytes("page_cuont", "f", []byte("1")).Expect(),
			kit.Atomically(strict, kit.Object{"method": "POST", "path": "/books/+op/create", "body": kit.Object{"title": "New", "page_cuont": 1}}).Expect(),
		} {
			refused.Status(http.StatusBadRequest).Body().HasSuffix(misspelt)
		}
		kit.Refused(l.Post(strict, "/1.0/books", "ws.op=gather&ws.fields=title"), http.StatusBadRequest, "ws.fields: This parameter belongs in the URL's query, not in the body.")
		l.Request(strict, http.MethodDelete, kit.Emma+"?dry_run=1").Expect().Status(http.StatusBadRequest)
		l.Patch(strict, kit.Emma+"?blurb=x", kit.Object{}).Status(http.StatusBadRequest)
		strict.POST("/1.0/+atomic").WithJSON(kit.Object{"dry_run": true, "steps": []kit.Object{{"method": "DELETE", "path": l.URL + kit.Emma}}}).Expect().Status(http.StatusBadRequest)
		l.Get(l.Owner, "/1.0/books").HasValue("total_size", 1)
		l.Post(strictly(l.Stranger), kit.Emma, "ws.op=lend&x=1").Status(http.StatusForbidden)
	})
}

func TestKnownNamesPassStrictly(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		strict := strictly(l.Owner)
		l.AddNumbered(3)
		first := l.Get(strict, "/devel/books?ws.op=find&text=n&order[]=title&ws.size=1&ws.filter.pages.in[]=0&ws.expand=owner&ws_fields=title&ws.accept=application/json&_=1")
		second := l.Get(strict, first.Value("next_collection_link").String().Contains("memo=").Raw())
		l.Get(strict, second.Value("prev_collection_link").String().Raw())
		l.Status(strict, second.Value("total_size_link").String().Raw(), http.StatusOK).Body().IsEqual("3")
		l.Post(strict, "/1.0/books?ws.order=title&ws.fields=title&text=n", "ws.op=gather").Status(http.StatusOK)
		strict.POST("/1.0/+atomic").WithMultipart().WithFileBytes("a", "a.txt", []byte("scan")).
			WithFormField("steps", `[{"method": "POST", "path": "/books?ws.op=create", "body": {"title": "New"}, "files": {"scan": "a"}}]`).Expect().Status(http.StatusOK)

		token := l.Token("owner", accounts.TokenOptions{})
		signed := url.Values{
			"oauth_consumer_key": {token.ConsumerKey}, "oauth_token": {token.Token}, "oauth_signature_method": {"PLAINTEXT"}, "oauth_signature": {"&" + token.TokenSecret},
		}.Encode()
		l.Get(strictly(l.Nobody), "/1.0/books?ws.op=echo&"+signed).HasValue("who", "owner")
		l.Post(strictly(l.Nobody), kit.Emma, "ws.op=lend&"+signed).Status(http.StatusOK)
	})
}

func startStrictSince(t *testing.T, version string) *lazrtest.Server {
	info := lazr.Info{Versions: []string{"beta", "1.0", "devel"}, StrictArgumentsSince: version}
	return lazrtest.Start(t, kit.AppWith(info, "CREATE TABLE shops (id {{id}})", func(api *lazr.API) {
		kit.Public[kit.Shop](api)
		lazr.Collection[kit.Shop](api, "shops", lazr.Read("above", func(_ struct{}, _ context.Context, in struct {
			ID int `lazr:"id"`
		},
		) (lazr.List[kit.Shop], error) {
			return lazr.Select[kit.Shop]().Where("id > ?", in.ID), nil
		}))
	}))
}

func TestUnknownNamesAreRefusedSinceAVersion(t *testing.T) {
	t.Parallel()
	s := startStrictSince(t, "1.0")
	for version, status := range map[string]int{"beta": http.StatusOK, "1.0": http.StatusBadRequest, "devel": http.StatusBadRequest} {
		s.Anonymous().GET("/"+version+"/shops").WithQuery("status", "done").Expect().Status(status)
	}
	_, err := lazr.NewAPI(lazr.Info{StrictArgumentsSince: "2.0"}).Describe()
	require.ErrorContains(t, err, "2.0")
}

func TestLaunchpadlibSendsNoUnknownName(t *testing.T) {
	t.Parallel()
	python, s := testenv.NeedPython(t, "launchpadlib"), startStrictSince(t, "beta")
	kit.Execute(t, s, "WITH RECURSIVE n(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM n WHERE id < 200) INSERT INTO shops SELECT id FROM n")
	script := exec.CommandContext(t.Context(), python, "-c", `import sys
from launchpadlib.launchpad import Launchpad
lp = Launchpad.login_anonymously("test", sys.argv[1], sys.argv[2])
for shops, first in (lp.shops, 1), (lp.shops.above(id=10), 11):
    assert [shop.id for shop in shops] == list(range(first, 201))
    assert [shop.id for shop in shops[70:160]] == list(range(first + 70, first + 160))
    shops[80].lp_refresh()
`, s.URL, t.TempDir())
	script.Env = append(os.Environ(), "no_proxy=*")
	output, err := script.CombinedOutput()
	require.NoError(t, err, "%s", output)
}
