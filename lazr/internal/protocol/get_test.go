package protocol_test

import (
	"encoding/json"
	"encoding/xml"
	"net/http"
	"net/url"
	"testing"
	"time"

	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
)

func TestRootLinksToCollectionsAndAliases(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.Get(l.Nobody, "/1.0/").IsEqual(kit.Object{
			"resource_type_link": l.Root + "#service-root", "me_link": l.Root + "members/+me",
			"members_collection_link": l.Root + "members", "books_collection_link": l.Root + "books",
			"chapters_collection_link": l.Root + "chapters", "branches_collection_link": l.Root + "branches",
		})
		l.Get(l.Nobody, "/api/beta").Value("books_collection_link").IsEqual(l.URL + "/api/beta/books")
		l.Status(l.Nobody, "/2.0/", http.StatusNotFound)
		l.Post(l.Owner, "/1.0/", "").Status(http.StatusMethodNotAllowed).Header("Allow").IsEqual("GET, HEAD")
	})
}

func TestNegotiation(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		for accept, want := range map[string]string{
			"application/vnd.sun.wadl+xml":                            "application/vnd.sun.wadl+xml",
			"application/vd.sun.wadl+xml":                             "application/vd.sun.wadl+xml",
			"application/json;q=0.5, application/vnd.sun.wadl+xml":    "application/vnd.sun.wadl+xml",
			"application/json, application/vnd.sun.wadl+xml":          "application/json",
			"application/json;include=lp_html":                        "application/json",
			"image/png":                                               "application/json",
			"application/vnd.sun.wadl+xml;q=0.5, */*":                 "application/json",
			"application/vnd.sun.wadl+xml;Q=0.5, application/*;q=0.6": "application/json",
			"*/*, application/vnd.sun.wadl+xml":                       "application/vnd.sun.wadl+xml",
			"application/*, application/json;q=0":                     "application/vnd.sun.wadl+xml",
		} {
			l.Nobody.GET("/1.0/").WithHeader("Accept", accept).Expect().Status(http.StatusOK).Header("Content-Type").IsEqual(want)
		}
		document := l.Status(l.Nobody, "/1.0/?ws.accept=application/vnd.sun.wadl+xml", http.StatusOK)
		document.Body().Contains(`base="` + l.Root + `"`).Contains("As on the cover.")
		l.Nobody.GET("/1.0/").WithHeader("Accept", "application/vnd.sun.wadl+xml").
			WithHeader("If-None-Match", document.Header("ETag").Raw()).Expect().Status(http.StatusNotModified)
	})
}

func TestEntryHasEveryTaggedFieldAndNoOther(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.Add(&kit.Book{
			Title: "Persuasion", Blurb: "a \"b\"\n\t<é>\\", Pages: 249, Rating: new(4.5), Sequel: l.Stored("Emma"),
			Published: new(time.Date(1817, 12, 20, 0, 0, 0, 0, time.UTC)), Tags: []string{"navy"},
			Editions: map[string]kit.Edition{"first": {Year: 1817, Printer: "Murray"}, "late": {Year: 1833}}, Notes: json.RawMessage(`{"a":[1]}`),
		})
		self := l.Root + "~owner/+book/Persuasion"
		response := l.Status(l.Nobody, self, http.StatusOK)
		response.Header("Content-Type").IsEqual("application/json")
		response.Header("Cache-Control").IsEqual("no-store")
		response.Header("ETag").Match(`^"[0-9a-f]+-[0-9a-f]+"$`)
		response.JSON().IsEqual(kit.Object{
			"self_link": self, "resource_type_link": l.Root + "#book", "web_link": l.URL + "/shelves/owner/Persuasion",
			"http_etag": response.Header("ETag").Raw(), "owner_link": l.Root + "~owner", "sequel_link": l.URL + kit.Emma,
			"date_added": "2020-01-02T03:04:05.120000+00:00", "published": "1817-12-20",
			"title": "Persuasion", "blurb": "a \"b\"\n\t<é>\\", "state": "On Shelf", "pages": 249, "rating": 4.5,
			"is_lendable": false, "is_secret": false, "is_starred": false, "shelf": "", "loans": 0, "tags": []string{"navy"},
			"editions": kit.Object{"first": kit.Object{"year": 1817, "printer": "Murray"}, "late": kit.Object{"year": 1833}},
			"notes":    kit.Object{"a": []int{1}}, "label": "Persuasion of owner",
			"cover_link": self + "/cover", "scan_link": self + "/scan", "chapters_collection_link": self + "/chapters",
		})
		l.Get(l.Nobody, kit.Emma).ContainsSubset(kit.Object{
			"rating": nil, "published": nil, "sequel_link": nil, "notes": nil, "tags": []string{}, "editions": kit.Object{},
		})
	})
}

func TestConditionalGetAndHead(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		etag := l.Get(l.Nobody, kit.Emma).Value("http_etag").String().Raw()
		for header, status := range map[string]int{
			etag: http.StatusNotModified, `"x-y", ` + etag: http.StatusNotModified, etag + "-gzip": http.StatusNotModified,
			`"0` + etag[17:]: http.StatusOK,
		} {
			l.Nobody.GET(kit.Emma).WithHeader("If-None-Match", header).Expect().Status(status)
		}
		head := l.Nobody.HEAD(kit.Emma).Expect().Status(http.StatusOK)
		head.Header("ETag").IsEqual(etag)
		head.Body().IsEmpty()
		l.Get(l.Nobody, "/1.0/books").Path("$.entries[0]").IsEqual(l.Get(l.Nobody, kit.Emma).Raw())
	})
}

func TestAnyNameSurvivesItsLink(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		for _, title := range []string{"a/b", "a+b c", "50%", "%2F", "é?#&", `"\`, "...", "null", "title", "x' OR '1'='1"} {
			location := l.Post(l.Owner, "/1.0/books", "ws.op=create&title="+url.QueryEscape(quoted(title))).
				Status(http.StatusCreated).Header("Location").Raw()
			l.Get(l.Nobody, location).HasValue("title", title).HasValue("self_link", location)
			l.Get(l.Nobody, location+"/chapters/").HasValue("total_size", 0)
		}
		for _, title := range []string{"", ".", "..", "+op"} {
			kit.Refused(l.Post(l.Owner, "/1.0/books", "ws.op=create&title="+url.QueryEscape(title)),
				http.StatusBadRequest, "title: This value cannot be part of a URL.")
			kit.Refused(l.Patch(l.Owner, kit.Emma, kit.Object{"title": title}), http.StatusBadRequest, "title: This value cannot be part of a URL.")
		}
		l.Get(l.Nobody, "/1.0/%7Eowner/%2Bbook/Emma").HasValue("title", "Emma")
		for _, path := range []string{"~owner/+book/%00", "~owner/+book/%FF", "~owner/+book/Emma/+chapter/99999999999999999999"} {
			l.Status(l.Nobody, l.Root+path, http.StatusBadRequest)
		}
		for _, path := range []string{"~owner/+book/Emma/+chapter/01", "~owner//books", "~owner/nothing"} {
			l.Status(l.Nobody, l.Root+path, http.StatusNotFound)
		}
	})
}

func quoted(text string) string {
	encoded, _ := json.Marshal(text)
	return string(encoded)
}

func TestLinksAndScopedCollectionsAreTraversed(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.Post(l.Owner, kit.Emma, "ws.op=addChapter&heading=Highbury").Status(http.StatusCreated).Header("Location").IsEqual(l.URL + kit.Emma + "/+chapter/1")
		l.Get(l.Nobody, kit.Emma+"/+chapter/1/book/owner").HasValue("self_link", l.Root+"~owner")
		l.Get(l.Nobody, kit.Emma+"/owner/books").HasValue("total_size", 1).HasValue("resource_type_link", l.Root+"#book-page-resource")
		l.Get(l.Nobody, kit.Emma+"/chapters").Path("$.entries[0].book_link").IsEqual(l.URL + kit.Emma)
		l.Status(l.Nobody, kit.Emma+"/sequel", http.StatusNotFound)
		l.Status(l.Nobody, kit.Emma+"/+chapter/01", http.StatusNotFound)
	})
}

func TestSubtypes(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.Post(l.Owner, "/1.0/members", "ws.op=newClub&name=readers").Status(http.StatusCreated)
		l.Patch(l.Owner, "/1.0/~readers", kit.Object{"motto": "Read on"}).Status(kit.ContentReturned)
		members := l.Get(l.Nobody, "/1.0/members").Value("entries").Array()
		members.Value(0).Object().HasValue("resource_type_link", l.Root+"#member").NotContainsKey("motto")
		members.Value(2).Object().HasValue("resource_type_link", l.Root+"#club").HasValue("motto", "Read on")

		l.Status(l.Nobody, "/1.0/~owner/motto", http.StatusNotFound)
		kit.Refused(l.Patch(l.Owner, "/1.0/~owner", kit.Object{"motto": "x"}), http.StatusBadRequest, "motto: You tried to modify a nonexistent attribute.")
		l.Owner.DELETE("/1.0/~owner").Expect().Status(http.StatusMethodNotAllowed).Header("Allow").IsEqual("GET, HEAD, PUT, PATCH")
		l.Owner.DELETE("/1.0/~readers").Expect().Status(http.StatusOK)
	})
}

func TestAliasRedirectsOnlyAPlainGet(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.Status(l.Owner, "/1.0/members/+me", http.StatusSeeOther).Header("Location").IsEqual(l.Root + "~owner")
		l.Status(l.Nobody, "/1.0/members/+me", http.StatusUnauthorized).Header("WWW-Authenticate").HasPrefix("OAuth realm=")
		l.Get(l.Owner, "/1.0/members/+me/books").HasValue("total_size", 1)
		l.Patch(l.Owner, "/1.0/members/+me", kit.Object{"phone": "555"}).Status(kit.ContentReturned).JSON().Object().HasValue("phone", "555")
	})
}

func TestFieldResources(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		pages := l.Status(l.Nobody, kit.Emma+"/pages", http.StatusOK)
		pages.JSON().IsEqual(474)
		l.Status(l.Nobody, kit.Emma+"/owner_link", http.StatusOK).JSON().IsEqual(l.Root + "~owner")
		l.Status(l.Nobody, kit.Emma+"/state", http.StatusOK).JSON().IsEqual([]kit.Object{
			{"token": "IN", "title": "On Shelf", "selected": true}, {"token": "OUT", "title": "On Loan"}, {"token": "FIRST", "title": "1"},
		})
		etag := pages.Header("ETag").Raw()
		l.Owner.PUT(kit.Emma+"/pages").WithHeader("If-Match", etag).WithJSON(0).Expect().Status(kit.ContentReturned).JSON().IsEqual(0)
		l.Owner.PUT(kit.Emma+"/pages").WithHeader("If-Match", etag).WithJSON(1).Expect().Status(http.StatusPreconditionFailed)
		kit.Refused(l.Owner.PATCH(kit.Emma+"/pages").WithJSON(-1).Expect(), http.StatusBadRequest, "pages: Must be at least 0.")
		l.Stranger.PUT(kit.Emma + "/pages").WithJSON(1).Expect().Status(http.StatusForbidden)
		l.Owner.PUT(kit.Emma + "/loans").WithJSON(1).Expect().Status(http.StatusMethodNotAllowed)
		l.Owner.PUT(kit.Emma + "/title").WithJSON("Em").Expect().Status(http.StatusMovedPermanently).Header("Location").IsEqual(l.Root + "~owner/+book/Em/title")
	})
}

func TestXHTMLKeepsTextAsText(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		const markup = "<script>alert(1)</script>&"
		l.Patch(l.Owner, kit.Emma, kit.Object{"blurb": markup}).Status(kit.ContentReturned)
		response := l.Status(l.Nobody, kit.Emma+"?ws_accept=application/xhtml%2Bxml", http.StatusOK).HasContentType("application/xhtml+xml")
		response.Header("ETag").NotEqual(l.Get(l.Nobody, kit.Emma).Value("http_etag").String().Raw())
		var list struct {
			Terms  []string `xml:"dt"`
			Values []string `xml:"dd"`
		}
		if err := xml.Unmarshal([]byte(response.Body().Raw()), &list); err != nil || list.Terms[0] != "blurb" || list.Values[0] != markup {
			t.Errorf("got %v, %v", list, err)
		}
		l.Status(l.Nobody, kit.Emma+"/blurb?ws.accept=application/xhtml%2Bxml", http.StatusOK).Body().IsEqual("&lt;script&gt;alert(1)&lt;/script&gt;&amp;")
	})
}

func TestEntriesWithoutATable(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.Get(l.Nobody, "/1.0/branches?ws.start=1").HasValue("total_size", 2).Path("$.entries[0].self_link").IsEqual(l.Root + "branches/St%20Ives")
		l.Status(l.Owner, "/1.0/branches/Dunwich", http.StatusNotFound)
		l.Get(l.AsAdmin("admin"), "/1.0/branches/Dunwich").HasValue("town", "Dunwich")
		l.Post(l.Owner, "/1.0/branches/St%20Ives", "ws.op=visit").Status(http.StatusOK).JSON().IsEqual(1)
		l.Status(l.Nobody, "/1.0/branches?ws.op=visits", http.StatusOK).JSON().IsEqual(1)
	})
}

func TestEachVersionHasItsOwnNames(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.Get(l.Nobody, "/beta/~owner/+book/Emma").NotContainsKey("is_starred").ContainsKey("loans").ContainsKey("blurb")
		l.Get(l.Nobody, "/devel/~owner/+book/Emma").ContainsKey("is_starred").NotContainsKey("loans").NotContainsKey("blurb")
		l.Patch(l.Owner, "/devel/~owner/+book/Emma", kit.Object{"summary": "Matches"}).Status(kit.ContentReturned)
		l.Patch(l.Owner, "/devel/~owner/+book/Emma", kit.Object{"blurb": "x"}).Status(http.StatusBadRequest)
		l.Get(l.Nobody, kit.Emma).HasValue("blurb", "Matches")

		for address, status := range map[string]int{
			"/beta/books?ws.op=search": 400, "/1.0/books?ws.op=search": 200, "/devel/books?ws.op=search": 400,
			"/1.0/books?ws.op=lookUp": 400, "/devel/books?ws.op=lookUp": 200, "/devel/books?ws.op=firstUnchecked": 400,
			"/beta/branches": 404, "/beta/branches/Ely": 404, "/1.0/parts": 404, "/devel/chapters": 404,
		} {
			l.Status(l.Nobody, address, status)
		}
		l.Get(l.Nobody, "/devel/branches").HasValue("total_size", 1)

		l.Post(l.Owner, "/devel/books", "ws.op=create&title=New&pages=5&page_count=6").Status(http.StatusCreated)
		l.Get(l.Nobody, "/1.0/~owner/+book/New").HasValue("pages", 5)
		l.Post(l.Owner, kit.Emma, "ws.op=addChapter&heading=One").Status(http.StatusCreated)
		l.Get(l.Nobody, "/devel/parts").Path("$.entries[0].resource_type_link").IsEqual(l.URL + "/devel/#part")
	})
}
