package protocol_test

import (
	"context"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/describe"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
)

func TestExpansionEmbedsWhatALinkWouldGive(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.Add(&kit.Book{Title: "Prequel", Sequel: l.Stored("Emma")})
		l.Post(l.Owner, "/1.0/~owner/+book/Prequel", "ws.op=addChapter&heading=One").Status(http.StatusCreated)
		book := l.Get(l.Nobody, "/1.0/~owner/+book/Prequel?ws.expand=owner,sequel")
		book.HasValue("owner", l.Get(l.Nobody, "/1.0/~owner").Raw()).HasValue("sequel", l.Get(l.Nobody, kit.Emma).Raw()).HasValue("sequel_link", l.URL+kit.Emma)
		l.Get(l.Nobody, kit.Emma+"?ws_expand=sequel").HasValue("sequel", nil).NotContainsKey("owner")
		l.Get(l.Nobody, "/1.0/chapters?ws.expand=book.sequel.owner").Path("$.entries[0].book.sequel.owner.name").IsEqual("owner")
		l.Get(l.Nobody, "/1.0/books?ws.op=firstUnchecked&text=Emma&ws.expand=owner").Path("$.owner.name").IsEqual("owner")
		l.Post(l.Owner, "/1.0/books?ws.expand=owner", "ws.op=gather").JSON().Path("$.entries[1].owner.name").IsEqual("owner")
		next := l.Get(l.Nobody, "/1.0/books?ws.expand=sequel&ws.size=1").Value("next_collection_link").String().Raw()
		l.Get(l.Nobody, next).Path("$.entries[0].sequel.title").IsEqual("Emma")
	})
}

func TestExpansionHidesWhatIsHidden(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.Add(&kit.Book{Title: "Diary", Secret: true})
		l.Patch(l.Owner, kit.Emma, kit.Object{"sequel": "/~owner/+book/Diary"}).Status(kit.ContentReturned)
		l.Patch(l.Owner, "/1.0/~owner", kit.Object{"phone": "555-PHONE"}).Status(kit.ContentReturned)
		const query = "?ws.expand=owner,sequel.owner"
		l.Get(l.Owner, kit.Emma+query).ContainsSubset(kit.Object{"owner": kit.Object{"phone": "555-PHONE", "book_count": 2}, "sequel": kit.Object{"title": "Diary"}})
		l.Get(l.Stranger, kit.Emma+query).ContainsSubset(kit.Object{"owner": kit.Object{"phone": describe.Redacted, "book_count": 1}, "sequel": describe.Redacted})
		l.Status(l.Stranger, "/1.0/books"+query+"&ws.fields=sequel.title,owner.phone", http.StatusOK).Body().NotContains("Diary").NotContains("555-PHONE")
	})
}

func TestFieldsTrimEntries(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		whole := l.Get(l.Nobody, kit.Emma).Raw()
		l.Get(l.Nobody, kit.Emma+`?ws.fields="title,sequel"&ws.fields=["chapters_collection_link"]`).IsEqual(kit.Object{
			"self_link": whole["self_link"], "resource_type_link": whole["resource_type_link"], "http_etag": whole["http_etag"],
			"title": "Emma", "sequel_link": nil, "chapters_collection_link": l.URL + kit.Emma + "/chapters",
		})
		trimmed := l.Get(l.Nobody, "/devel/books?ws.fields=summary,web_link,owner.name").Path("$.entries[0]").Object()
		trimmed.Keys().ContainsOnly("self_link", "resource_type_link", "http_etag", "web_link", "summary", "owner")
		trimmed.Value("owner").Object().Keys().ContainsOnly("self_link", "resource_type_link", "http_etag", "name")
		l.Add(&kit.Book{Title: "Prequel", Sequel: l.Stored("Emma")})
		dotted := l.Get(l.Nobody, "/1.0/~owner/+book/Prequel?ws.fields=sequel.owner.name")
		dotted.Keys().ContainsOnly("self_link", "resource_type_link", "http_etag", "sequel")
		dotted.Value("sequel").Object().Keys().ContainsOnly("self_link", "resource_type_link", "http_etag", "owner")
		l.Post(l.Owner, "/1.0/members", "ws.op=newClub&name=club").Status(http.StatusCreated)
		members := l.Get(l.Nobody, "/1.0/members?ws.fields=motto").Value("entries").Array()
		members.Value(0).Object().NotContainsKey("motto")
		members.Value(2).Object().HasValue("motto", "")
	})
}

func TestShapedEntryHasAnETagOfItsOwnAndCanBeWritten(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		const shaped = kit.Emma + "?ws.expand=owner,sequel"
		etag := l.Status(l.Owner, shaped, http.StatusOK).Header("ETag").Raw()
		l.Request(l.Owner, http.MethodGet, shaped).WithHeader("If-None-Match", etag).Expect().Status(http.StatusNotModified)
		l.Patch(l.Owner, "/1.0/~owner", kit.Object{"phone": "555-PHONE"}).Status(kit.ContentReturned)
		book := l.Request(l.Owner, http.MethodGet, shaped).WithHeader("If-None-Match", etag).Expect().Status(http.StatusOK).JSON().Object().Raw()

		book["blurb"] = "New"
		l.Request(l.Owner, http.MethodPut, kit.Emma+"?ws.fields=blurb").WithHeader("If-Match", etag).WithJSON(book).Expect().
			Status(kit.ContentReturned).JSON().Object().HasValue("blurb", "New").NotContainsKey("title")
		l.Request(l.Owner, http.MethodPatch, shaped).WithHeader("If-Match", etag).WithJSON(kit.Object{"blurb": "Late"}).Expect().Status(http.StatusPreconditionFailed)
		l.Patch(l.Owner, kit.Emma+"?ws.fields=nothing", kit.Object{"blurb": "Lost"}).Status(http.StatusBadRequest)
		l.Get(l.Owner, kit.Emma).HasValue("blurb", "New")
	})
}

func TestAnEmbeddedEntryStandsForItsLink(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		const prequel = "/1.0/~owner/+book/Prequel"
		l.Add(&kit.Book{Title: "Prequel", Sequel: l.Stored("Emma")})
		trimmed := l.Get(l.Owner, prequel+"?ws.expand=owner,sequel&ws.fields=blurb").Raw()
		trimmed["blurb"] = "New"
		l.Patch(l.Owner, prequel, trimmed).Status(kit.ContentReturned).JSON().Object().HasValue("blurb", "New").HasValue("sequel_link", l.URL+kit.Emma)
		l.Patch(l.Owner, kit.Emma, kit.Object{"sequel": l.Get(l.Owner, prequel).Raw()}).Status(kit.ContentReturned).JSON().Object().HasValue("sequel_link", l.URL+prequel)
		l.Patch(l.Owner, kit.Emma, kit.Object{"sequel": kit.Object{"title": "Emma"}}).Status(http.StatusBadRequest)

		expanded := l.Get(l.Owner, kit.Emma+"?ws.expand=sequel").Raw()
		shown := expanded["sequel"]
		expanded["sequel"] = l.Get(l.Owner, kit.Emma).Raw()
		kit.Refused(l.Patch(l.Owner, kit.Emma, expanded), 400, "sequel: Send either this or sequel_link, not both.")
		expanded["sequel"], expanded["sequel_link"] = shown, nil
		l.Patch(l.Owner, kit.Emma, expanded).Status(kit.ContentReturned).JSON().Object().HasValue("sequel_link", nil)
		l.Patch(l.Owner, kit.Emma, kit.Object{"sequel": shown, "sequel_link": l.URL + prequel}).Status(kit.ContentReturned).JSON().Object().HasValue("sequel_link", l.URL+prequel)
	})
}

func TestAScopedTokenCannotFollowLinksByExpanding(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		browser := l.WithToken("owner", accounts.TokenOptions{Scopes: []string{"browse"}})
		l.Get(browser, "/1.0/books?ws.op=find&ws.fields=title").HasValue("total_size", 1)
		for _, path := range []string{"~owner", "books?ws.op=find&ws.expand=owner", "books?ws.op=find&ws.fields=owner.phone"} {
			l.Status(browser, "/1.0/"+path, http.StatusForbidden)
		}
	})
}

func TestUnknownNamesGetTheNearest(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		const deep = "owner,sequel.owner,sequel.sequel.owner,sequel.sequel.sequel"
		for query, want := range map[string]string{
			"1.0/books?ws.expand=onwer":                        `ws.expand: The type book has no link "onwer". Did you mean "owner"?`,
			"1.0/books?ws.expand=owner.loans":                  `ws.expand: The collection "loans" cannot be expanded. Follow its link.`,
			"1.0/books?ws.expand=owner.looks":                  `ws.expand: The type member has no link "looks". Did you mean "books"?`,
			"1.0/books?ws.expand=sequel.sequel.sequel.sequel":  `ws.expand: Must go at most 3 links deep.`,
			"1.0/books?ws.expand=" + deep + "&ws.fields=Titel": `ws.fields: The type book has no field "Titel". Did you mean "title"?`,
			"devel/books?ws.order=-summery":                    `ws.order: The type book has no sortable field "summery". Did you mean "summary"?`,
			"1.0/books?ws.order=tags":                          `ws.order: The type book has no sortable field "tags". Did you mean "pages"?`,
			"1.0/books?ws.filter.page=1&ws.order=rate":         "ws.filter.page: The type book has no filterable field \"page\". Did you mean \"pages\"?\nws.order: The type book has no sortable field \"rate\". Did you mean \"state\"?",
			"1.0/books?ws.filter.pages.ge=1":                   `ws.filter.pages.ge: There is no test "ge". Did you mean "gt"?`,
			"beta/books?ws.filter.is_starred=true":             `ws.filter.is_starred: The type book has no filterable field "is_starred". Did you mean "state"?`,
		} {
			kit.Refused(l.Status(l.Nobody, "/"+query, http.StatusBadRequest), http.StatusBadRequest, want)
		}
	})
}

// Chapters have no method that sees them on their way out, so their JSON is not decoded.
func TestStoredJSONIsSentAsTheTypeIsToday(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		l.Post(l.Owner, kit.Emma, "ws.op=addChapter&heading=One").Status(http.StatusCreated)
		for stored, want := range map[string]string{
			`null`: `{}`,
			`{"a":{"year":1815,"printer":"\u003cM\u003e\t"}}`:      `{"a":{"year":1815,"printer":"<M>\u0009"}}`,
			`{"b": {"withdrawn": "secret"}, "a": {"printer": ""}}`: `{"a":{"year":0},"b":{"year":0}}`,
		} {
			require.NoError(t, lazr.Transact(l.Context("owner"), func(ctx context.Context) error {
				_, err := lazr.DB(ctx).ExecContext(ctx, "UPDATE chapters SET plates = ?", stored)
				return err
			}))
			const chapter = kit.Emma + "/+chapter/1"
			l.Status(l.Nobody, chapter+"/plates", http.StatusOK).Body().IsEqual(want)
			l.Status(l.Nobody, chapter, http.StatusOK).Body().Contains(`"plates":` + want + `,`)
			l.Status(l.Nobody, "/1.0/chapters", http.StatusOK).Body().Contains(`"plates":` + want + `,`)
		}
	})
}
