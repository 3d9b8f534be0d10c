package mcp_test

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/mcp"
)

func TestTools(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, libraryApp(), func(t *testing.T, s *lazrtest.Server) {
		l := libraryOn(t, s)
		l.Add(&enginetest.Book{Title: "Emma", Pages: 474, Lendable: true})
		l.AddNumbered(24)
		for _, part := range []struct {
			name string
			test func(*testing.T, enginetest.Library, agent)
		}{
			{"follow the description", testDescription}, {"list", testLists}, {"keep values", testValues}, {"say how to mend a call", testRefusals},
			{"suit the token", testOffers}, {"have only the caller's rights", testRights}, {"write", testWrites}, {"carry files", testFiles},
		} {
			t.Run(part.name, func(t *testing.T) { part.test(t, libraryOn(t, s), agentOf(t, s, "owner")) })
		}
	})
}

func testDescription(t *testing.T, l enginetest.Library, owner agent) {
	tools := owner.tools()
	for name, want := range map[string]struct{ reads, destroys, outside bool }{
		"get": {reads: true}, "list": {reads: true}, "books_find": {reads: true}, "books_create": {},
		"edit": {destroys: true}, "delete": {destroys: true}, "book_lend": {destroys: true}, "branch_visit": {destroys: true, outside: true},
	} {
		hints := tools[name].Annotations
		require.Equal(t, []bool{want.reads, want.destroys, want.outside}, []bool{hints.ReadOnlyHint, *hints.DestructiveHint, *hints.OpenWorldHint}, name)
	}
	require.JSONEq(t, `{"type": "integer", "minimum": 0, "default": 100}`, schemaOf(t, tools["books_create"], "page_count"))
	require.Contains(t, schemaOf(t, tools["books_echo"], "state"), `"enum":["On Shelf","On Loan","1"]`)
	require.Contains(t, schemaOf(t, tools["edit"], "fields"), `"sequel_link"`)
	require.NotContains(t, schemaOf(t, tools["edit"], "fields"), `"date_added"`)
	require.Contains(t, schemaOf(t, tools["list"], "filter"), "state (On Shelf | On Loan | 1)")
	require.Contains(t, tools["books_audit"].Description, "Who may: administrators.")

	devel := connect(t, l.Server, "devel", "owner", accounts.TokenOptions{})
	require.Contains(t, tools, "books_search")
	require.NotContains(t, devel.tools(), "books_search")
	require.Equal(t, []string{"Emma"}, titles(devel.call("books_lookUp", object{"text": "E"})))
}

func testLists(t *testing.T, l enginetest.Library, owner agent) {
	for tool, arguments := range map[string]object{"list": {"link": "/~owner/books"}, "get": {"link": "books"}, "books_find": {}} {
		var sizes []int
		for page := owner.call(tool, arguments); ; page = owner.call("list", object{"link": page["next_collection_link"]}) {
			if sizes = append(sizes, len(titles(page))); page["next_collection_link"] == nil {
				break
			}
		}
		require.Equal(t, []int{10, 10, 5}, sizes, tool)
	}
	require.Len(t, titles(owner.call("get", object{"link": "/books?ws.op=find&ws.accept=application/xhtml%2Bxml"})), 10)
	list := func(arguments object) object {
		arguments["link"] = l.Root + "books"
		return owner.call("list", arguments)
	}
	require.Equal(t, []string{"n022", "n021"}, titles(list(object{"order": []string{"-title"}, "start": 1, "size": 2})))
	require.Equal(t, []string{"Emma"}, titles(list(object{"filter": object{"pages.gt": 9, "owner": "/~owner", "state": "On Shelf", "rating": nil}})))
	require.Equal(t, []string{"n001"}, titles(list(object{"filter": object{"title": []string{"n001", "n002"}, "title.not": []string{"n002"}}})))
	trimmed := list(object{"size": 1, "fields": []string{"owner.name"}})["entries"].([]any)[0].(object)
	require.NotContains(t, trimmed, "title")
	require.Equal(t, "owner", trimmed["owner"].(object)["name"])
	require.Equal(t, []any{object{"by": object{"state": "On Shelf"}, "count": 25.0, "sum": object{"pages": 474.0}}},
		list(object{"group": []string{"state"}, "sum": []string{"pages"}})["groups"])

	// The operation has an order of its own.
	require.Equal(t, []string{"n019"}, titles(owner.call("books_find", object{"text": "n01", "ws_order": []string{"-title"}, "size": 1})))
	require.Contains(t, owner.refused("invalid_input", "books_find", object{"ws_order": []string{"titel"}}), "ws_order: ")
}

func testValues(t *testing.T, _ enginetest.Library, owner agent) {
	for _, tool := range []string{"books_echo", "books_shout"} {
		for _, text := range []string{"null", `"quoted"`, "1.10", "a&b=c+d %41 é\n", ""} {
			require.Equal(t, text, owner.call(tool, object{"text": text})["text"])
		}
		require.JSONEq(t, `{"text": "", "number": 3, "flag": true, "state": "1", "when": null, "words": ["a,b"], "counts": {"x": 1}, "note": null,
			"note_sent": true, "titles": ["Emma"], "who": "owner"}`,
			textOf(owner.try(tool, object{"number": 3, "flag": true, "state": "1", "words": []string{"a,b"}, "counts": object{"x": 1}, "note": nil, "books": []string{emma}})))
		require.Contains(t, textOf(owner.try(tool, json.RawMessage(`{"number": 9007199254740993}`))), `"number":9007199254740993`)
	}
	require.Equal(t, object{"result": "Emma"}, owner.call("get", object{"link": emma + "/title"}))
	require.Equal(t, "owner", owner.call("get", object{"link": "/members/+me", "fields": []string{"name"}})["name"])
}

func testRefusals(t *testing.T, l enginetest.Library, owner agent) {
	for _, c := range []struct {
		code, tool string
		arguments  any
		words      string
	}{
		{"invalid_input", "get", object{}, "link: Missing required value.\nCorrect the arguments"},
		{"invalid_input", "get", []int{1}, "arguments: Expected an object."},
		{"invalid_input", "get", object{"link": 1}, "link: Expected a URL or a path."},
		{"invalid_input", "get", object{"link": l.URL + "/beta/books"}, "link: Must be a URL under " + l.Root},
		{"invalid_input", "get", object{"link": "/%zz"}, "link: This is not a valid URL."},
		{"invalid_input", "get", object{"link": "/~a%00"}, "link: "},
		{"invalid_input", "get", object{"link": emma, "field": "title"}, "field: No such argument. This tool takes link, fields, expand."},
		{"invalid_input", "list", object{"link": emma}, "link: This is not a collection."},
		{"invalid_input", "list", object{"link": "/books", "size": 0}, "size: Must be at least 1."},
		{"invalid_input", "list", object{"link": "/books", "size": 301}, "size: Maximum"},
		{"invalid_input", "list", object{"link": "/books?title=Emma"}, "title: No such parameter."},
		{"invalid_input", "list", object{"link": "/books", "filter": object{"page": 1}}, `filter.page: The type book has no filterable field "page". Did you mean "pages"?`},
		{"invalid_input", "edit", object{"link": emma, "fields": object{"pages": "many"}}, "pages: "},
		{"invalid_input", "book_lend", object{"link": "/~owner"}, "link: Must be the link of an entry of the type book"},
		{"invalid_input", "book_lend", object{"link": emma + "?ws.op=break"}, "link: Must be the link of an entry of the type book"},
		{"invalid_input", "book_give", object{"link": emma, "to": "/~nobody"}, "to: No such object"},
		{"not_found", "list", object{"link": "/magazines"}, "find the entry with list"},
		{"method_not_allowed", "delete", object{"link": "/books"}, "This tool cannot do that"},
		{"conflict", "book_break", object{"link": emma, "kind": "conflict"}, "Someone is reading it.\nRead what is there"},
		{"internal_error", "book_break", object{"link": emma, "kind": "unknown"}, "The server's log has it as OOPS-"},
		{"internal_error", "book_break", object{"link": emma, "kind": "panic"}, "The server's log has it as OOPS-"},
	} {
		text := owner.refused(c.code, c.tool, c.arguments)
		require.Contains(t, text, c.words)
		require.NotContains(t, text, "hunter2")
	}
	require.Empty(t, l.Stored("Emma").Blurb, "what a failed call wrote is undone")
	// A tool that only reads cannot be led to a write.
	require.True(t, owner.try("get", object{"link": emma + "/+op/lend"}).IsError)
	require.True(t, owner.try("get", object{"link": emma + "?ws.op=lend"}).IsError)
	require.Zero(t, l.Stored("Emma").Loans)
}

func testOffers(t *testing.T, l enginetest.Library, owner agent) {
	offered := func(options accounts.TokenOptions) []string {
		return slices.Collect(maps.Keys(connect(t, l.Server, "1.0", "owner", options).tools()))
	}
	var reads []string
	for name, tool := range owner.tools() {
		if tool.Annotations.ReadOnlyHint {
			reads = append(reads, name)
		}
	}
	require.ElementsMatch(t, reads, offered(accounts.TokenOptions{Level: accounts.ReadPrivate}))
	require.ElementsMatch(t, []string{"get", "list", "book_lend"}, offered(accounts.TokenOptions{Scopes: []string{"lend"}}))
	require.ElementsMatch(t, []string{"get", "list"}, offered(accounts.TokenOptions{Level: accounts.ReadPrivate, Scopes: []string{"lend"}}))

	list, err := owner.ListTools(t.Context(), nil)
	require.NoError(t, err)
	require.Equal(t, "private", list.CacheScope)
}

func testRights(t *testing.T, l enginetest.Library, owner agent) {
	diary := object{"link": owner.call("books_createSecret", object{"title": "Diary"})["self_link"]}
	owner.call("edit", object{"link": "/~owner", "fields": object{"phone": "555"}})
	change := object{"link": emma, "fields": object{"pages": 1}}

	stranger := agentOf(t, l.Server, "stranger")
	stranger.refused("not_found", "get", diary)
	stranger.refused("forbidden", "edit", change)
	stranger.refused("forbidden", "books_audit", object{})
	stranger.refused("forbidden", "list", object{"link": "/members", "filter": object{"phone": "555"}})
	require.Equal(t, describe.Redacted, stranger.call("get", object{"link": "/~owner"})["phone"])
	require.Empty(t, titles(stranger.call("books_find", object{"text": "Diary"})))

	public := connect(t, l.Server, "1.0", "owner", accounts.TokenOptions{Level: accounts.ReadPublic})
	public.refused("not_found", "get", diary)
	require.Contains(t, public.refused("forbidden", "edit", change), "This token may only read.\nThe same call will be refused again.")

	lender := connect(t, l.Server, "1.0", "owner", accounts.TokenOptions{Scopes: []string{"lend"}})
	require.Contains(t, lender.refused("forbidden", "get", object{"link": emma}), "scopes lend")
	lender.refused("forbidden", "edit", change)
	lender.refused("forbidden", "books_find", object{})
	lender.call("book_lend", object{"link": emma})
	require.Equal(t, 1, l.Stored("Emma").Loans)
	require.EqualValues(t, 474, l.Stored("Emma").Pages)
}

func testWrites(t *testing.T, l enginetest.Library, owner agent) {
	made := owner.call("books_create", object{"title": "A/B? #1"})
	link, stale := made["self_link"], made["http_etag"]
	require.Equal(t, 7.0, owner.call("edit", object{"link": link, "fields": object{"pages": 7}, "http_etag": stale})["pages"])
	require.Contains(t, owner.refused("precondition_failed", "edit", object{"link": link, "fields": object{"pages": 8}, "http_etag": stale}), "Call get")
	owner.refused("precondition_failed", "delete", object{"link": link, "http_etag": stale})
	require.Equal(t, "One", owner.call("book_addChapter", object{"link": link, "heading": "One"})["heading"])

	link = owner.call("edit", object{"link": link, "fields": object{"title": "Moved"}})["self_link"]
	require.Equal(t, l.Root+"~owner/+book/Moved", link)
	require.Equal(t, object{"result": nil}, owner.call("delete", object{"link": link}))
	l.Status(l.Owner, link.(string), http.StatusNotFound)
}

func testFiles(t *testing.T, l enginetest.Library, owner agent) {
	roundTrip := func(title string, scan object) *sdk.CallToolResult {
		book := owner.call("books_create", object{"title": title, "page_count": 3, "scan": scan})
		require.Equal(t, []any{title, 3.0}, []any{book["title"], book["pages"]})
		return owner.try("get", object{"link": book["scan_link"]})
	}
	require.Equal(t, "Once\r\nupon", textOf(roundTrip(`"null"`, object{"name": "tale.txt", "text": "Once\r\nupon"})))
	require.Equal(t, 1, l.Stored(`"null"`).Downloads)

	content := []byte{0x89, 'P', 'N', 'G', 0}
	encoded := base64.StdEncoding.EncodeToString(content)
	require.Equal(t, &sdk.ImageContent{MIMEType: "image/png", Data: content}, roundTrip("Picture", object{"name": "a.png", "media_type": "image/png", "base64": encoded}).Content[0])
	require.Equal(t, &sdk.ResourceContents{URI: l.Root + "~owner/+book/Bytes/scan/a.bin", MIMEType: "application/octet-stream", Blob: content},
		roundTrip("Bytes", object{"name": "a.bin", "base64": encoded}).Content[0].(*sdk.EmbeddedResource).Resource)

	for _, bad := range []any{"text", object{"name": "a"}, object{"text": "a"}, object{"name": "a", "base64": "?"}, object{"name": "a", "text": "", "media_type": "a\r\nb: c"}} {
		require.Contains(t, owner.refused("invalid_input", "books_create", object{"title": "Bad", "scan": bad}), "scan: ")
	}
}

func TestALargeAnswerIsAnErrorOnlyIfNothingWasDone(t *testing.T) {
	t.Parallel()
	l, long := startLibrary(t, app.Options{}), strings.Repeat("a", 1<<20+1)
	l.Add(&enginetest.Book{Title: "Emma", Blurb: long})
	owner := agentOf(t, l.Server, "owner")
	require.Contains(t, owner.refused("too_large", "get", object{"link": emma}), "Ask for fewer fields")
	require.Contains(t, owner.call("edit", object{"link": emma, "fields": object{"pages": 2}})["note"], "The call took effect")
	require.Equal(t, 2.0, owner.call("get", object{"link": emma, "fields": []string{"pages"}})["pages"])

	l.Owner.POST("/1.0/books/+op/create").WithMultipart().WithFormField("title", "Large").WithFileBytes("scan", "large.txt", []byte(long)).Expect().Status(http.StatusCreated)
	const scan = "~owner/+book/Large/scan"
	require.Contains(t, owner.refused("too_large", "get", object{"link": scan}), l.Root+scan+"/large.txt")
	require.Zero(t, l.Stored("Large").Downloads)
}

type sheep struct {
	ID   int64  `bun:",pk,autoincrement" lazr:"id"`
	Name string `lazr:"name,writable,searchable"`
}

type flock struct{}

type tether struct {
	Link string `lazr:"link,required"`
}

func (flock) CountUp(context.Context, lazr.None) (string, error) { return "up", nil }

func (flock) CountDown(context.Context, lazr.None) (string, error) { return "down", nil }

func (*sheep) Tether(_ context.Context, in tether) (string, error) { return in.Link, nil }

func (s *sheep) Cull(ctx context.Context) error { return lazr.Delete(ctx, s) }

// Doze lasts until its request is out of time.
func (flock) Doze(ctx context.Context, _ lazr.None) (string, error) {
	<-ctx.Done()
	return "", ctx.Err()
}

var longName = strings.Repeat("count", 13)

func farmApp() app.App {
	return enginetest.OwnApp("CREATE TABLE sheep (id {{id}}, name {{text}} NOT NULL);\n"+enginetest.TextIndexOf[sheep](), func(api *lazr.API) {
		lazr.Collection[sheep](api, "sheep", lazr.Read("doze", flock.Doze),
			lazr.Read(longName+"A", flock.CountUp), lazr.Read(longName+"B", flock.CountDown),
			lazr.Create("add", lazr.Allow(lazr.SignedIn), lazr.Scopes("breed"), lazr.HandsOver()))
		lazr.Entry[sheep](api, "lamb", "/sheep/{id}", lazr.Visible(lazr.Anyone), lazr.Editable(lazr.SignedIn),
			lazr.Read("tether", (*sheep).Tether), lazr.Destructor((*sheep).Cull, lazr.Scopes("cull")))
	}).With(mcp.Part())
}

func TestNamesThatClashAreToldApart(t *testing.T) {
	t.Parallel()
	farmer := agentOf(t, lazrtest.Start(t, farmApp()), "farmer")
	dolly := farmer.call("sheep_add", object{"name": "Dolly"})["self_link"]
	require.Equal(t, "rope", farmer.call("lamb_tether", object{"ws_link": dolly, "link": "rope"})["result"])
	require.Equal(t, "up", farmer.call(("sheep_" + longName)[:64], nil)["result"])
	require.Equal(t, "down", farmer.call(("sheep_" + longName)[:62]+"_2", nil)["result"])
}

func TestSearchFindsWhatAScopedTokenMade(t *testing.T) {
	t.Parallel()
	s := lazrtest.Start(t, farmApp())
	breeder := connect(t, s, "1.0", "farmer", accounts.TokenOptions{Scopes: []string{"breed"}})
	breeder.call("sheep_add", object{"name": "sheep black"})
	made := breeder.call("sheep_add", object{"name": "black sheep"})
	require.Equal(t, s.URL+"/1.0/sheep/2", made["self_link"])
	require.NotContains(t, made, "name", "its token cannot read")

	farmer := agentOf(t, s, "farmer")
	farmer.call("sheep_add", object{"name": "white"})
	for words, total := range map[string]float64{"black sheep": 2, "white": 1, "null": 0, "": 3} {
		require.Equal(t, total, farmer.call("list", object{"link": "/sheep", "search": words})["total_size"], words)
	}
}

func TestATokenWithADestructorsScopeIsOfferedDelete(t *testing.T) {
	t.Parallel()
	s := lazrtest.Start(t, farmApp())
	dolly := agentOf(t, s, "farmer").call("sheep_add", object{"name": "Dolly"})["self_link"]
	culler := connect(t, s, "1.0", "farmer", accounts.TokenOptions{Scopes: []string{"cull"}})
	require.Contains(t, culler.tools(), "delete")
	culler.call("delete", object{"link": dolly})
}
