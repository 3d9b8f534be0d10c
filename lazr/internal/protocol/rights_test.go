package protocol_test

import (
	"net/http"
	"testing"

	"github.com/gavv/httpexpect/v2"

	"github.com/gantry-ws/gantry/lazr/accounts"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
)

func TestRights(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		ask := func(client *httpexpect.Expect, path string) *httpexpect.Response {
			return client.GET(path).WithQuery("ws.show", "rights").Expect()
		}
		rights := func(client *httpexpect.Expect, path string) *httpexpect.Object {
			return ask(client, path).Status(http.StatusOK).JSON().Object()
		}
		admin, none := l.AsAdmin("admin"), []string{}

		own := rights(l.Owner, kit.Emma).HasValue("delete", true).HasValue("operations", []string{"addChapter", "break", "detachSequel", "give", "lend"})
		own.Value("fields").Array().ContainsAll("title", "sequel", "cover").NotContainsAny("is_starred", "loans", "scan")
		rights(admin, kit.Emma).HasValue("fields", []string{"is_starred"}).HasValue("delete", false)
		for _, client := range []*httpexpect.Expect{l.Stranger, l.Nobody, l.WithToken("owner", accounts.TokenOptions{Level: accounts.ReadPrivate})} {
			rights(client, kit.Emma).IsEqual(kit.Object{
				"self_link": l.URL + kit.Emma, "resource_type_link": l.Root + "#book", "fields": none, "operations": none, "delete": false,
			})
		}

		rights(l.Nobody, "/1.0/books").Value("operations").Array().ContainsAll("find", "shout").NotContainsAny("create", "audit")
		rights(l.Stranger, "/1.0/books").Value("operations").Array().ContainsAll("create").NotContainsAny("audit")
		rights(admin, "/1.0/books").Value("operations").Array().ContainsAll("audit")
		rights(l.Owner, "/1.0/~owner/loans").IsEqual(kit.Object{"resource_type_link": l.Root + "#book-page-resource", "operations": none})
		rights(l.Owner, "/1.0/members/+me").HasValue("self_link", l.Root+"~owner")
		rights(l.Nobody, "/1.0/").Value("collections").Array().ContainsAll("books", "branches")

		l.Add(&kit.Book{Title: "Diary", Secret: true})
		ask(l.Stranger, "/1.0/~owner/+book/Diary").Status(http.StatusNotFound)
		ask(l.Stranger, "/1.0/~owner/loans").Status(http.StatusForbidden)
		ask(l.Owner, kit.Emma+"/title").Status(http.StatusBadRequest)
		ask(l.WithToken("owner", accounts.TokenOptions{Scopes: []string{"lend"}}), kit.Emma).Status(http.StatusForbidden)
	})
}

func TestRightsAreDescribed(t *testing.T) {
	t.Parallel()
	l := startShelvedLibrary(t)
	l.Anonymous().GET("/+apidoc/1.0.html").Expect().Body().Contains("ws.show=rights")
	document := l.Anonymous().GET("/+apidoc/1.0.openapi.json").Expect().JSON().Object()
	for path, want := range map[string][]string{"/books": {"total_size", "rights"}, "/~{name}": {"rights"}, "/books/+op/find": {"total_size"}} {
		parameters := document.Value("paths").Object().Value(path).Path("$.get.parameters").Array()
		parameters.Find(func(_ int, p *httpexpect.Value) bool { return p.Object().Raw()["name"] == "ws.show" }).Path("$.schema.enum").IsEqual(want)
	}
	described := document.Path(`$.components.schemas["caller-rights"].properties`).Object()
	for _, path := range []string{"/1.0/", "/1.0/~owner"} {
		for key := range l.As("owner").GET(path).WithQuery("ws.show", "rights").Expect().JSON().Object().Raw() {
			described.ContainsKey(key)
		}
	}
}
