package lazr_test

import (
	"context"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/describe"
)

func TestExpansionEmbedsWhatALinkWouldGive(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		l.add(&Book{Title: "Prequel", Sequel: l.stored("Emma")})
		l.post(l.owner, "/1.0/~owner/+book/Prequel", "ws.op=addChapter&heading=One").Status(http.StatusCreated)
		book := l.get(l.nobody, "/1.0/~owner/+book/Prequel?ws.expand=owner,sequel")
		book.HasValue("owner", l.get(l.nobody, "/1.0/~owner").Raw()).HasValue("sequel", l.get(l.nobody, emma).Raw()).HasValue("sequel_link", l.URL+emma)
		l.get(l.nobody, emma+"?ws_expand=sequel").HasValue("sequel", nil).NotContainsKey("owner")
		l.get(l.nobody, "/1.0/chapters?ws.expand=book.sequel.owner").Path("$.entries[0].book.sequel.owner.name").IsEqual("owner")
		l.get(l.nobody, "/1.0/books?ws.op=firstUnchecked&text=Emma&ws.expand=owner").Path("$.owner.name").IsEqual("owner")
		l.post(l.owner, "/1.0/books?ws.expand=owner", "ws.op=gather").JSON().Path("$.entries[1].owner.name").IsEqual("owner")
		next := l.get(l.nobody, "/1.0/books?ws.expand=sequel&ws.size=1").Value("next_collection_link").String().Raw()
		l.get(l.nobody, next).Path("$.entries[0].sequel.title").IsEqual("Emma")
	})
}

func TestExpansionHidesWhatIsHidden(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		l.add(&Book{Title: "Diary", Secret: true})
		l.patch(l.owner, emma, object{"sequel": "/~owner/+book/Diary"}).Status(contentReturned)
		l.patch(l.owner, "/1.0/~owner", object{"phone": "555-PHONE"}).Status(contentReturned)
		const query = "?ws.expand=owner,sequel.owner"
		l.get(l.owner, emma+query).ContainsSubset(object{"owner": object{"phone": "555-PHONE", "book_count": 2}, "sequel": object{"title": "Diary"}})
		l.get(l.stranger, emma+query).ContainsSubset(object{"owner": object{"phone": describe.Redacted, "book_count": 1}, "sequel": describe.Redacted})
		l.status(l.stranger, "/1.0/books"+query+"&ws.fields=sequel.title,owner.phone", http.StatusOK).Body().NotContains("Diary").NotContains("555-PHONE")
	})
}

func TestFieldsTrimEntries(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		whole := l.get(l.nobody, emma).Raw()
		l.get(l.nobody, emma+`?ws.fields="title,sequel"&ws.fields=["chapters_collection_link"]`).IsEqual(object{
			"self_link": whole["self_link"], "resource_type_link": whole["resource_type_link"], "http_etag": whole["http_etag"],
			"title": "Emma", "sequel_link": nil, "chapters_collection_link": l.URL + emma + "/chapters",
		})
		trimmed := l.get(l.nobody, "/devel/books?ws.fields=summary,web_link,owner.name").Path("$.entries[0]").Object()
		trimmed.Keys().ContainsOnly("self_link", "resource_type_link", "http_etag", "web_link", "summary", "owner")
		trimmed.Value("owner").Object().Keys().ContainsOnly("self_link", "resource_type_link", "http_etag", "name")
		l.add(&Book{Title: "Prequel", Sequel: l.stored("Emma")})
		dotted := l.get(l.nobody, "/1.0/~owner/+book/Prequel?ws.fields=sequel.owner.name")
		dotted.Keys().ContainsOnly("self_link", "resource_type_link", "http_etag", "sequel")
		dotted.Value("sequel").Object().Keys().ContainsOnly("self_link", "resource_type_link", "http_etag", "owner")
		l.post(l.owner, "/1.0/members", "ws.op=newClub&name=club").Status(http.StatusCreated)
		members := l.get(l.nobody, "/1.0/members?ws.fields=motto").Value("entries").Array()
		members.Value(0).Object().NotContainsKey("motto")
		members.Value(2).Object().HasValue("motto", "")
	})
}

func TestShapedEntryHasAnETagOfItsOwnAndCanBeWritten(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		const shaped = emma + "?ws.expand=owner,sequel"
		etag := l.status(l.owner, shaped, http.StatusOK).Header("ETag").Raw()
		l.request(l.owner, http.MethodGet, shaped).WithHeader("If-None-Match", etag).Expect().Status(http.StatusNotModified)
		l.patch(l.owner, "/1.0/~owner", object{"phone": "555-PHONE"}).Status(contentReturned)
		book := l.request(l.owner, http.MethodGet, shaped).WithHeader("If-None-Match", etag).Expect().Status(http.StatusOK).JSON().Object().Raw()

		book["blurb"] = "New"
		l.request(l.owner, http.MethodPut, emma+"?ws.fields=blurb").WithHeader("If-Match", etag).WithJSON(book).Expect().
			Status(contentReturned).JSON().Object().HasValue("blurb", "New").NotContainsKey("title")
		l.request(l.owner, http.MethodPatch, shaped).WithHeader("If-Match", etag).WithJSON(object{"blurb": "Late"}).Expect().Status(http.StatusPreconditionFailed)
		l.patch(l.owner, emma+"?ws.fields=nothing", object{"blurb": "Lost"}).Status(http.StatusBadRequest)
		l.get(l.owner, emma).HasValue("blurb", "New")
	})
}

func TestAnEmbeddedEntryStandsForItsLink(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		const prequel = "/1.0/~owner/+book/Prequel"
		l.add(&Book{Title: "Prequel", Sequel: l.stored("Emma")})
		trimmed := l.get(l.owner, prequel+"?ws.expand=owner,sequel&ws.fields=blurb").Raw()
		trimmed["blurb"] = "New"
		l.patch(l.owner, prequel, trimmed).Status(contentReturned).JSON().Object().HasValue("blurb", "New").HasValue("sequel_link", l.URL+emma)
		l.patch(l.owner, emma, object{"sequel": l.get(l.owner, prequel).Raw()}).Status(contentReturned).JSON().Object().HasValue("sequel_link", l.URL+prequel)
		l.patch(l.owner, emma, object{"sequel": object{"title": "Emma"}}).Status(http.StatusBadRequest)

		expanded := l.get(l.owner, emma+"?ws.expand=sequel").Raw()
		shown := expanded["sequel"]
		expanded["sequel"] = l.get(l.owner, emma).Raw()
		refused(l.patch(l.owner, emma, expanded), 400, "sequel: Send either this or sequel_link, not both.")
		expanded["sequel"], expanded["sequel_link"] = shown, nil
		l.patch(l.owner, emma, expanded).Status(contentReturned).JSON().Object().HasValue("sequel_link", nil)
		l.patch(l.owner, emma, object{"sequel": shown, "sequel_link": l.URL + prequel}).Status(contentReturned).JSON().Object().HasValue("sequel_link", l.URL+prequel)
	})
}

func TestAScopedTokenCannotFollowLinksByExpanding(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		browser := l.WithToken("owner", accounts.TokenOptions{Scopes: []string{"browse"}})
		l.get(browser, "/1.0/books?ws.op=find&ws.fields=title").HasValue("total_size", 1)
		for _, path := range []string{"~owner", "books?ws.op=find&ws.expand=owner", "books?ws.op=find&ws.fields=owner.phone"} {
			l.status(browser, "/1.0/"+path, http.StatusForbidden)
		}
	})
}

func TestUnknownNamesGetTheNearest(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		const deep = "owner,sequel.owner,sequel.sequel.owner,sequel.sequel.sequel"
		for query, want := range map[string]string{
			"1.0/books?ws.expand=onwer":                        `ws.expand: The type book has no link "onwer". Did you mean "owner"?`,
			"1.0/books?ws.expand=owner.books":                  `ws.expand: The type member has no link.`,
			"1.0/books?ws.expand=sequel.sequel.sequel.sequel":  `ws.expand: Must go at most 3 links deep.`,
			"1.0/books?ws.expand=" + deep + "&ws.fields=Titel": `ws.fields: The type book has no field "Titel". Did you mean "title"?`,
			"devel/books?ws.order=-summery":                    `ws.order: The type book has no sortable field "summery". Did you mean "summary"?`,
			"1.0/books?ws.order=tags":                          `ws.order: The type book has no sortable field "tags". Did you mean "pages"?`,
			"1.0/books?ws.filter.page=1&ws.order=rate":         "ws.filter.page: The type book has no filterable field \"page\". Did you mean \"pages\"?\nws.order: The type book has no sortable field \"rate\". Did you mean \"state\"?",
			"1.0/books?ws.filter.pages.ge=1":                   `ws.filter.pages.ge: There is no test "ge". Did you mean "gt"?`,
			"beta/books?ws.filter.is_starred=true":             `ws.filter.is_starred: The type book has no filterable field "is_starred". Did you mean "state"?`,
		} {
			refused(l.status(l.nobody, "/"+query, http.StatusBadRequest), http.StatusBadRequest, want)
		}
	})
}

// Chapters have no method that sees them on their way out, so their JSON is not decoded.
func TestStoredJSONIsSentAsTheTypeIsToday(t *testing.T) {
	eachLibrary(t, func(t *testing.T, l library) {
		l.post(l.owner, emma, "ws.op=addChapter&heading=One").Status(http.StatusCreated)
		for stored, want := range map[string]string{
			`null`: `{}`,
			`{"a":{"year":1815,"printer":"\u003cM\u003e\t"}}`:      `{"a":{"year":1815,"printer":"<M>\u0009"}}`,
			`{"b": {"withdrawn": "secret"}, "a": {"printer": ""}}`: `{"a":{"year":0},"b":{"year":0}}`,
		} {
			require.NoError(t, lazr.Transact(l.Context("owner"), func(ctx context.Context) error {
				_, err := lazr.DB(ctx).ExecContext(ctx, "UPDATE chapters SET plates = ?", stored)
				return err
			}))
			const chapter = emma + "/+chapter/1"
			l.status(l.nobody, chapter+"/plates", http.StatusOK).Body().IsEqual(want)
			l.status(l.nobody, chapter, http.StatusOK).Body().Contains(`"plates":` + want + `,`)
			l.status(l.nobody, "/1.0/chapters", http.StatusOK).Body().Contains(`"plates":` + want + `,`)
		}
	})
}
