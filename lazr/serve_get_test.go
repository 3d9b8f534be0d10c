package lazr_test

import (
	"encoding/json"
	"encoding/xml"
	"net/http"
	"net/url"
	"testing"
	"time"
)

func TestRootLinksToCollectionsAndAliases(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		l.get(l.nobody, "/1.0/").IsEqual(object{
			"resource_type_link": l.root + "#service-root", "me_link": l.root + "members/+me",
			"members_collection_link": l.root + "members", "books_collection_link": l.root + "books",
			"chapters_collection_link": l.root + "chapters", "branches_collection_link": l.root + "branches",
		})
		l.get(l.nobody, "/api/beta").Value("books_collection_link").IsEqual(l.URL + "/api/beta/books")
		l.status(l.nobody, "/2.0/", http.StatusNotFound)
		l.post(l.owner, "/1.0/", "").Status(http.StatusMethodNotAllowed).Header("Allow").IsEqual("GET, HEAD")
	})
}

func TestNegotiation(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		for accept, want := range map[string]string{
			"application/vnd.sun.wadl+xml":                         "application/vnd.sun.wadl+xml",
			"application/vd.sun.wadl+xml":                          "application/vd.sun.wadl+xml",
			"application/json;q=0.5, application/vnd.sun.wadl+xml": "application/vnd.sun.wadl+xml",
			"application/json, application/vnd.sun.wadl+xml":       "application/json",
			"application/json;include=lp_html":                     "application/json",
			"image/png":                                            "application/json",
		} {
			l.nobody.GET("/1.0/").WithHeader("Accept", accept).Expect().Status(http.StatusOK).Header("Content-Type").IsEqual(want)
		}
		document := l.status(l.nobody, "/1.0/?ws.accept=application/vnd.sun.wadl+xml", http.StatusOK)
		document.Body().Contains(`base="` + l.root + `"`).Contains("As on the cover.")
		l.nobody.GET("/1.0/").WithHeader("Accept", "application/vnd.sun.wadl+xml").
			WithHeader("If-None-Match", document.Header("ETag").Raw()).Expect().Status(http.StatusNotModified)
	})
}

func TestEntryHasEveryTaggedFieldAndNoOther(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		l.add(&Book{
			Title: "Persuasion", Blurb: "a \"b\"\n\t<é>\\", Pages: 249, Rating: new(4.5), Sequel: l.stored("Emma"),
			Published: new(time.Date(1817, 12, 20, 0, 0, 0, 0, time.UTC)), Tags: []string{"navy"},
			Editions: map[string]Edition{"first": {1817, "Murray"}, "late": {Year: 1833}}, Notes: json.RawMessage(`{"a":[1]}`),
		})
		self := l.root + "~owner/+book/Persuasion"
		response := l.status(l.nobody, self, http.StatusOK)
		response.Header("Content-Type").IsEqual("application/json")
		response.Header("Cache-Control").IsEqual("no-store")
		response.Header("ETag").Match(`^"[0-9a-f]+-[0-9a-f]+"$`)
		response.JSON().IsEqual(object{
			"self_link": self, "resource_type_link": l.root + "#book", "web_link": l.URL + "/shelves/owner/Persuasion",
			"http_etag": response.Header("ETag").Raw(), "owner_link": l.root + "~owner", "sequel_link": l.URL + emma,
			"date_added": "2020-01-02T03:04:05.120000+00:00", "published": "1817-12-20",
			"title": "Persuasion", "blurb": "a \"b\"\n\t<é>\\", "state": "On Shelf", "pages": 249, "rating": 4.5,
			"is_lendable": false, "is_secret": false, "is_starred": false, "shelf": "", "loans": 0, "tags": []string{"navy"},
			"editions": object{"first": object{"year": 1817, "printer": "Murray"}, "late": object{"year": 1833}},
			"notes":    object{"a": []int{1}}, "label": "Persuasion of owner",
			"cover_link": self + "/cover", "scan_link": self + "/scan", "chapters_collection_link": self + "/chapters",
		})
		l.get(l.nobody, emma).ContainsSubset(object{
			"rating": nil, "published": nil, "sequel_link": nil, "notes": nil, "tags": []string{}, "editions": object{},
		})
	})
}

func TestConditionalGetAndHead(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		etag := l.get(l.nobody, emma).Value("http_etag").String().Raw()
		for header, status := range map[string]int{
			etag: http.StatusNotModified, `"x-y", ` + etag: http.StatusNotModified, etag + "-gzip": http.StatusNotModified,
			`"0` + etag[17:]: http.StatusOK,
		} {
			l.nobody.GET(emma).WithHeader("If-None-Match", header).Expect().Status(status)
		}
		head := l.nobody.HEAD(emma).Expect().Status(http.StatusOK)
		head.Header("ETag").IsEqual(etag)
		head.Body().IsEmpty()
		l.get(l.nobody, "/1.0/books").Path("$.entries[0]").IsEqual(l.get(l.nobody, emma).Raw())
	})
}

func TestAnyNameSurvivesItsLink(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		for _, title := range []string{"a/b", "a+b c", "50%", "%2F", "é?#&", `"\`, "...", "null", "title", "x' OR '1'='1"} {
			location := l.post(l.owner, "/1.0/books", "ws.op=create&title="+url.QueryEscape(quoted(title))).
				Status(http.StatusCreated).Header("Location").Raw()
			l.get(l.nobody, location).HasValue("title", title).HasValue("self_link", location)
			l.get(l.nobody, location+"/chapters/").HasValue("total_size", 0)
		}
		for _, title := range []string{"", ".", "..", "+op"} {
			refused(l.post(l.owner, "/1.0/books", "ws.op=create&title="+url.QueryEscape(title)),
				http.StatusBadRequest, "title: This value cannot be part of a URL.")
			refused(l.patch(l.owner, emma, object{"title": title}), http.StatusBadRequest, "title: This value cannot be part of a URL.")
		}
		l.get(l.nobody, "/1.0/%7Eowner/%2Bbook/Emma").HasValue("title", "Emma")
		for _, path := range []string{"~owner/+book/%00", "~owner/+book/%FF", "~owner/+book/Emma/+chapter/99999999999999999999"} {
			l.status(l.nobody, l.root+path, http.StatusBadRequest)
		}
		for _, path := range []string{"~owner/+book/Emma/+chapter/01", "~owner//books", "~owner/nothing"} {
			l.status(l.nobody, l.root+path, http.StatusNotFound)
		}
	})
}

func quoted(text string) string {
	encoded, _ := json.Marshal(text)
	return string(encoded)
}

func TestLinksAndScopedCollectionsAreTraversed(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		l.post(l.owner, emma, "ws.op=addChapter&heading=Highbury").Status(http.StatusCreated).Header("Location").IsEqual(l.URL + emma + "/+chapter/1")
		l.get(l.nobody, emma+"/+chapter/1/book/owner").HasValue("self_link", l.root+"~owner")
		l.get(l.nobody, emma+"/owner/books").HasValue("total_size", 1).HasValue("resource_type_link", l.root+"#book-page-resource")
		l.get(l.nobody, emma+"/chapters").Path("$.entries[0].book_link").IsEqual(l.URL + emma)
		l.status(l.nobody, emma+"/sequel", http.StatusNotFound)
		l.status(l.nobody, emma+"/+chapter/01", http.StatusNotFound)
	})
}

func TestSubtypes(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		l.post(l.owner, "/1.0/members", "ws.op=newClub&name=readers").Status(http.StatusCreated)
		l.patch(l.owner, "/1.0/~readers", object{"motto": "Read on"}).Status(contentReturned)
		members := l.get(l.nobody, "/1.0/members").Value("entries").Array()
		members.Value(0).Object().HasValue("resource_type_link", l.root+"#member").NotContainsKey("motto")
		members.Value(2).Object().HasValue("resource_type_link", l.root+"#club").HasValue("motto", "Read on")

		l.status(l.nobody, "/1.0/~owner/motto", http.StatusNotFound)
		refused(l.patch(l.owner, "/1.0/~owner", object{"motto": "x"}), http.StatusBadRequest, "motto: You tried to modify a nonexistent attribute.")
		l.owner.DELETE("/1.0/~owner").Expect().Status(http.StatusMethodNotAllowed).Header("Allow").IsEqual("GET, HEAD, PUT, PATCH")
		l.owner.DELETE("/1.0/~readers").Expect().Status(http.StatusOK)
	})
}

func TestAliasRedirectsOnlyAPlainGet(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		l.status(l.owner, "/1.0/members/+me", http.StatusSeeOther).Header("Location").IsEqual(l.root + "~owner")
		l.status(l.nobody, "/1.0/members/+me", http.StatusUnauthorized).Header("WWW-Authenticate").HasPrefix("OAuth realm=")
		l.get(l.owner, "/1.0/members/+me/books").HasValue("total_size", 1)
		l.patch(l.owner, "/1.0/members/+me", object{"phone": "555"}).Status(contentReturned).JSON().Object().HasValue("phone", "555")
	})
}

func TestFieldResources(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		pages := l.status(l.nobody, emma+"/pages", http.StatusOK)
		pages.JSON().IsEqual(474)
		l.status(l.nobody, emma+"/owner_link", http.StatusOK).JSON().IsEqual(l.root + "~owner")
		l.status(l.nobody, emma+"/state", http.StatusOK).JSON().IsEqual([]object{
			{"token": "IN", "title": "On Shelf", "selected": true}, {"token": "OUT", "title": "On Loan"}, {"token": "FIRST", "title": "1"},
		})
		etag := pages.Header("ETag").Raw()
		l.owner.PUT(emma+"/pages").WithHeader("If-Match", etag).WithJSON(0).Expect().Status(contentReturned).JSON().IsEqual(0)
		l.owner.PUT(emma+"/pages").WithHeader("If-Match", etag).WithJSON(1).Expect().Status(http.StatusPreconditionFailed)
		refused(l.owner.PATCH(emma+"/pages").WithJSON(-1).Expect(), http.StatusBadRequest, "pages: Must be at least 0.")
		l.stranger.PUT(emma + "/pages").WithJSON(1).Expect().Status(http.StatusForbidden)
		l.owner.PUT(emma + "/loans").WithJSON(1).Expect().Status(http.StatusMethodNotAllowed)
		l.owner.PUT(emma + "/title").WithJSON("Em").Expect().Status(http.StatusMovedPermanently).Header("Location").IsEqual(l.root + "~owner/+book/Em/title")
	})
}

func TestXHTMLKeepsTextAsText(t *testing.T) {
	eachLibrary(t, func(t *testing.T, l library) {
		const markup = "<script>alert(1)</script>&"
		l.patch(l.owner, emma, object{"blurb": markup}).Status(contentReturned)
		response := l.status(l.nobody, emma+"?ws_accept=application/xhtml%2Bxml", http.StatusOK).HasContentType("application/xhtml+xml")
		response.Header("ETag").NotEqual(l.get(l.nobody, emma).Value("http_etag").String().Raw())
		var list struct {
			Terms  []string `xml:"dt"`
			Values []string `xml:"dd"`
		}
		if err := xml.Unmarshal([]byte(response.Body().Raw()), &list); err != nil || list.Terms[0] != "blurb" || list.Values[0] != markup {
			t.Errorf("got %v, %v", list, err)
		}
		l.status(l.nobody, emma+"/blurb?ws.accept=application/xhtml%2Bxml", http.StatusOK).Body().IsEqual("&lt;script&gt;alert(1)&lt;/script&gt;&amp;")
	})
}

func TestEntriesWithoutATable(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		l.get(l.nobody, "/1.0/branches?ws.start=1").HasValue("total_size", 2).Path("$.entries[0].self_link").IsEqual(l.root + "branches/St%20Ives")
		l.status(l.owner, "/1.0/branches/Dunwich", http.StatusNotFound)
		l.get(l.AsAdmin("admin"), "/1.0/branches/Dunwich").HasValue("town", "Dunwich")
		l.post(l.owner, "/1.0/branches/St%20Ives", "ws.op=visit").Status(http.StatusOK).JSON().IsEqual(1)
		l.status(l.nobody, "/1.0/branches?ws.op=visits", http.StatusOK).JSON().IsEqual(1)
	})
}

func TestEachVersionHasItsOwnNames(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		l.get(l.nobody, "/beta/~owner/+book/Emma").NotContainsKey("is_starred").ContainsKey("loans").ContainsKey("blurb")
		l.get(l.nobody, "/devel/~owner/+book/Emma").ContainsKey("is_starred").NotContainsKey("loans").NotContainsKey("blurb")
		l.patch(l.owner, "/devel/~owner/+book/Emma", object{"summary": "Matches"}).Status(contentReturned)
		l.patch(l.owner, "/devel/~owner/+book/Emma", object{"blurb": "x"}).Status(http.StatusBadRequest)
		l.get(l.nobody, emma).HasValue("blurb", "Matches")

		for address, status := range map[string]int{
			"/beta/books?ws.op=search": 400, "/1.0/books?ws.op=search": 200, "/devel/books?ws.op=search": 400,
			"/1.0/books?ws.op=lookUp": 400, "/devel/books?ws.op=lookUp": 200, "/devel/books?ws.op=firstUnchecked": 400,
			"/beta/branches": 404, "/beta/branches/Ely": 404, "/1.0/parts": 404, "/devel/chapters": 404,
		} {
			l.status(l.nobody, address, status)
		}
		l.get(l.nobody, "/devel/branches").HasValue("total_size", 1)

		l.post(l.owner, "/devel/books", "ws.op=create&title=New&pages=5&page_count=6").Status(http.StatusCreated)
		l.get(l.nobody, "/1.0/~owner/+book/New").HasValue("pages", 5)
		l.post(l.owner, emma, "ws.op=addChapter&heading=One").Status(http.StatusCreated)
		l.get(l.nobody, "/devel/parts").Path("$.entries[0].resource_type_link").IsEqual(l.URL + "/devel/#part")
	})
}
