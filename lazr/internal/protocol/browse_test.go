package protocol_test

import (
	"encoding/json"
	"fmt"
	"html"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/browsertest"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

// pageReader reads pages as an account, or as nobody, with no browser.
func pageReader(t *testing.T, s *lazrtest.Server, name string) func(address string) (int, string) {
	var bearer string
	if name != "" {
		bearer = s.Token(name, accounts.TokenOptions{}).Bearer
	}
	return func(address string) (int, string) {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, s.URL+address, nil)
		require.NoError(t, err)
		if request.Header.Set("Accept", "text/html"); bearer != "" {
			request.Header.Set("Authorization", "Bearer "+bearer)
		}
		response, err := http.DefaultClient.Do(request)
		require.NoError(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		require.NoError(t, err)
		return response.StatusCode, string(body)
	}
}

func startShelvedLibrary(t *testing.T) kit.Library {
	l := kit.Library{Server: lazrtest.Start(t, kit.LibraryApp()), T: t}
	l.Context("owner")
	l.Add(&kit.Book{Title: "Diary", Secret: true, Blurb: "confidential"})
	l.Add(&kit.Book{Title: "<b>?#%/é", Blurb: markup, Tags: []string{"<b>"}, Notes: json.RawMessage(`{"<b>": [1, {"a": "<b>"}]}`), SequelID: &l.Stored("Diary").ID})
	l.As("owner").PATCH("/1.0/~owner").WithJSON(kit.Object{"phone": "555-0100"}).Expect().Status(209)
	return l
}

var pageLinks = regexp.MustCompile(`(?:href|data-choices)="(/api/[^"]*)"`)

func TestEveryPageThatIsOfferedOpens(t *testing.T) {
	t.Parallel()
	l := startShelvedLibrary(t)
	for name, root := range map[string]string{"owner": "/api/devel/", "stranger": "/api/1.0/", "": "/api/beta/"} {
		read, due, seen, forms := pageReader(t, l.Server, name), []string{root}, map[string]bool{}, 0
		for ; len(due) > 0; due = due[1:] {
			status, page := read(due[0])
			require.Equal(t, http.StatusOK, status, "%s for %q: %s", due[0], name, page)
			require.NotRegexp(t, `<b>[^A-Z]|<img`, page, due[0])
			if name != "owner" {
				require.NotRegexp(t, "Diary|confidential|555-0100", page, due[0])
			}
			forms += strings.Count(page, `data-method="PATCH"`)
			for _, match := range pageLinks.FindAllStringSubmatch(page, -1) {
				if link := html.UnescapeString(match[1]); !seen[link] && !strings.Contains(link, "ws.accept") && !strings.Contains(link, "ws.order") {
					seen[link], due = true, append(due, link)
				}
			}
		}
		require.Greater(t, len(seen), 10)
		require.Equal(t, map[string]int{"owner": 3, "stranger": 1}[name], forms, "the entries that %q may edit", name)
	}
	require.Empty(t, l.Log())
}

func TestPagesForOddAddresses(t *testing.T) {
	t.Parallel()
	l := startShelvedLibrary(t)
	l.AddNumbered(301)
	read := pageReader(t, l.Server, "stranger")
	for address, want := range map[string]struct {
		status int
		text   string
	}{
		"nowhere":                                         {404, "<h1>Not found"},
		"~owner/+book/Diary":                              {404, "<h1>Not found"},
		"~owner/loans":                                    {403, "Only the member may read loans."},
		"~owner/+book/n001/+op/lend":                      {403, "You may not do this."},
		"~owner/+book/n001/+op/nothing":                   {404, "<h1>Not found"},
		"~owner/+book/n001/notes/+op/x":                   {400, "<h1>Bad request"},
		"~owner/+book/n001?ws.form=x":                     {404, "<h1>Not found"},
		"~owner/+book/n001/owner":                         {200, "<h1>owner"},
		"books?x=%zz":                                     {400, "cannot be read"},
		"books?ws.order=nope":                             {200, `role="alert">ws.order: `},
		"books?ws.start=1000":                             {200, "This page is past the end of the list."},
		"books?ws_size=7&ws_start=7":                      {200, "8–14 of 302"},
		"books?ws.op=find&text=n29":                       {200, "1–10 of 10"},
		"books/+op/echo?number=x":                         {200, `aria-invalid="true"`},
		"books/+op/echo?when=x":                           {200, `aria-invalid="true"`},
		"books/+op/find?order=%00":                        {200, `aria-invalid="true"`},
		"books?ws.filter.date_added.gte=2001-02-03T04:05": {200, "1–50 of 302"},
		"books?ws.filter.pages.gte=3":                     {200, `<fieldset class="range"><legend>Pages</legend>`},
		"books?ws.fields=rating":                          {200, ">Rating<"},
		"books?ws.filter.owner=/books":                    {200, "Owner is /books"},
		"books?ws.filter.pages.gt.not=3":                  {200, "Pages is not &gt; 3"},
		"books?ws.group=sequel":                           {200, "<span>Hidden</span>"},
		"books?ws.group=title":                            {200, "278 smaller groups"},
		"books?ws.group=state&ws.sum=pages":               {200, "Total pages by state"},
		"books?ws.form=choices&text=n300":                 {200, "<span>n300</span>"},
		"books?ws.form=choices.owner&text=o":              {200, "<span>owner</span>"},
		"books?ws.accept=application/json":                {200, `"total_size":302`},
	} {
		status, page := read("/api/1.0/" + address)
		require.Equal(t, want.status, status, "%s: %s", address, page)
		require.Contains(t, page, want.text, address)
	}
	require.Empty(t, l.Log())
}

func TestFormsTakeEveryTypeOfValue(t *testing.T) {
	l, base := startDocumentedLibrary(t)
	r := reader{browsertest.Start(t), t}
	set := func(values map[string]string) {
		for name, value := range values {
			browsertest.Eval[string](r.Browser, fmt.Sprintf("document.getElementById(%q).value = %q", "field-"+name, value))
		}
	}
	r.Open(base + "/api/1.0/~owner/+book/Emma?ws.form=edit")
	r.Follow("main .primary")
	r.Type("[name=name]", "owner")
	r.Type("[name=password]", "a long password")
	r.Follow("#sign-in")

	set(map[string]string{"title": "Emma II", "state": "1", "pages": "007", "rating": ".5", "published": "1815-12-23", "tags": "old\nnull", "notes": "{"})
	r.Click("#field-is_lendable")
	r.Click("#send")
	r.sees("[data-name=notes] .fault", "This is not JSON")
	set(map[string]string{"notes": `{"n": 9007199254740993}`})
	r.Follow("#send")
	require.Equal(t, base+"/api/1.0/~owner/+book/Emma%20II", r.URL())
	r.sees("[data-name=notes]", "9007199254740993")
	book := l.Stored("Emma II")
	require.Equal(t, []any{kit.State("FIRST"), int32(7), 0.5, "1815-12-23", []string{"old", "null"}, false},
		[]any{book.State, book.Pages, *book.Rating, book.Published.Format(time.DateOnly), book.Tags, book.Lendable})

	r.Follow("#heading .primary")
	set(map[string]string{"rating": "", "published": "", "tags": ""})
	r.Follow("#send")
	book = l.Stored("Emma II")
	require.True(t, book.Rating == nil && book.Published == nil && len(book.Tags) == 0 && book.Pages == 7, "%+v", book)

	r.Open(base + "/api/1.0/books/+op/shout")
	set(map[string]string{"text": `"quoted"`, "when": "2030-01-02T03:04:05", "flag": "true", "counts": `{"a": 1}`})
	r.Click("#field-books")
	r.Click("[role=option][data-value]")
	r.Click("#send")
	for _, echoed := range []string{`\"quoted\"`, "2030-01-02T03:04:05", "Emma II", "7"} {
		r.sees("#result", echoed)
	}
	require.Empty(t, r.Problems())
}

func TestEmptyTableSaysWhy(t *testing.T) {
	l := startShelvedLibrary(t)
	for _, c := range []struct{ name, address, says string }{
		{"owner", "chapters", "nothing here yet"},
		{"", "chapters", "not signed in"},
		{"owner", "books?ws.filter.title=none", "Nothing matches"},
	} {
		_, page := pageReader(t, l.Server, c.name)("/api/1.0/" + c.address)
		require.Contains(t, page, c.says)
	}
}

func TestCreateFormLeavesOutWhatTheCallerCanNeverSet(t *testing.T) {
	type Thing struct {
		ID     int64  `bun:",pk,autoincrement" lazr:"id"`
		Title  string `lazr:"title,writable"`
		Grade  string `lazr:"grade,writable"`
		Remark string `lazr:"remark,writable"`
	}
	const schema = "CREATE TABLE things (id {{id}}, title {{text}} NOT NULL, grade {{text}} NOT NULL, remark {{text}} NOT NULL)"
	s := lazrtest.Start(t, kit.OwnApp(schema, func(api *lazr.API) {
		lazr.Collection[Thing](api, "things", lazr.Create("add", lazr.Allow(lazr.SignedIn)))
		lazr.Entry[Thing](api, "thing", "/things/{id}", lazr.Visible(lazr.Anyone), lazr.Editable(lazr.SignedIn),
			lazr.Field("grade", lazr.Editable(lazr.Admins)), lazr.Field("remark", lazr.Visible(lazr.Admins)))
	}))
	s.AsAdmin("root")
	for name, offered := range map[string]bool{"root": true, "ada": false} {
		_, page := pageReader(t, s, name)("/api/1.0/things/+op/add")
		require.Contains(t, page, `name="title"`)
		require.Equal(t, []bool{offered, offered}, []bool{strings.Contains(page, `name="grade"`), strings.Contains(page, `name="remark"`)}, name)
	}
}

func TestAButtonHasItsOperationsNameUnlessThatIsAPlainFactory(t *testing.T) {
	t.Parallel()
	for factory, label := range map[string]string{"": "Add chapter", "addChapter": "New chapter"} {
		program := kit.LibraryApp()
		program.Declare = func() *lazr.API {
			api := kit.DeclareLibrary()
			if factory != "" {
				lazr.Extend[kit.Book](api, lazr.Scoped("parts", func(*kit.Book) lazr.List[kit.Chapter] { return lazr.Select[kit.Chapter]() }, lazr.CreateBy(factory)))
			}
			return api
		}
		l := kit.Library{Server: lazrtest.Start(t, program), T: t}
		l.Context("owner")
		l.Add(&kit.Book{Title: "Emma"})
		read := pageReader(t, l.Server, "owner")
		_, page := read("/api" + kit.Emma)
		require.Contains(t, page, `/addChapter">`+label+"</a>")
		_, page = read("/api" + kit.Emma + "/+op/addChapter")
		require.Contains(t, page, "<h1>"+label+"</h1>")
	}
}

func TestAPageHasAStrictPolicyAndAssetsThatCanBeKept(t *testing.T) {
	t.Parallel()
	nobody := startShelvedLibrary(t).Anonymous()
	for _, path := range []string{"/api/1.0/books", "/api/1.0/nowhere"} {
		page := nobody.GET(path).WithQuery("ws.accept", "text/html").WithHeader("Accept", "text/html").Expect()
		page.Header("Cache-Control").IsEqual("no-store")
		page.Header("Content-Security-Policy").HasPrefix("default-src 'none'; script-src 'self'; style-src 'self';").Contains("frame-ancestors 'none'")
		script := page.Body().Match(`src="([^"?]+)\?v=(\w+)"`)
		asset, digest := html.UnescapeString(script.Submatch(1).Raw()), script.Submatch(2).Raw()
		nobody.GET(asset).WithQuery("v", digest).Expect().Status(http.StatusOK).Header("Cache-Control").Contains("immutable")
		nobody.GET(asset).WithQuery("v", "older").Expect().Status(http.StatusOK).Header("Cache-Control").IsEqual("no-cache")
	}
	nobody.GET("/api/1.0/books").WithQuery("ws.accept", "text/html").Expect().Body().Contains("<h1>Books")
	nobody.GET("/api/1.0/books").Expect().JSON().Object().HasValue("total_size", 1)
}

func TestAPageCountsAsOneRequest(t *testing.T) {
	t.Parallel()
	s := lazrtest.StartWith(t, kit.LibraryApp(), app.Options{Limits: lazr.Limits{Rate: 1}})
	read := pageReader(t, s, "owner")
	for range 100 {
		status, page := read("/api/1.0/")
		if status == http.StatusTooManyRequests {
			return
		}
		require.Equal(t, http.StatusOK, status)
		require.Contains(t, page, `Books</b><span class="tally">0<`, "nothing that it reads is refused")
	}
	t.Fatal("no page was refused")
}

func TestTooLargeAnEntryLeadsToItsJSON(t *testing.T) {
	t.Parallel()
	l := startShelvedLibrary(t)
	l.Add(&kit.Book{Title: "Emma", Blurb: strings.Repeat(",", 100_001)})
	status, page := pageReader(t, l.Server, "")("/api" + kit.Emma)
	require.Equal(t, http.StatusRequestEntityTooLarge, status)
	require.Contains(t, page, ">JSON</a>")
}
