package protocol_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gantry-ws/gantry/apidoc"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/browsertest"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

const markup = `<img src=x onerror="document.title='ran'"> & <b>bold</b>`

// reader is someone at the docs of a library that is mounted under a prefix.
type reader struct {
	*browsertest.Browser
	t *testing.T
}

func (r reader) sees(selector, text string) {
	r.t.Helper()
	// The page may still be waiting for a reply.
	shown := browsertest.Eval[string](r.Browser, fmt.Sprintf(`(async () => {
		const shown = () => document.querySelector(%q)?.innerText ?? "";
		for (let i = 0; i < 600 && !shown().includes(%q); i++) await new Promise(wake => setTimeout(wake, 50));
		return shown();
	})()`, selector, text))
	if !strings.Contains(shown, text) {
		r.t.Fatalf("%s shows %q, want %q", selector, shown, text)
	}
}

func (r reader) holds(condition string) {
	r.t.Helper()
	if !browsertest.Eval[bool](r.Browser, condition) {
		r.t.Errorf("at %s it is false that %s", r.URL(), condition)
	}
}

// tries opens an endpoint's form, fills it in by name, and sends it.
func (r reader) tries(endpoint string, values ...string) {
	r.t.Helper()
	section := fmt.Sprintf("[id=%q] ", endpoint)
	if !browsertest.Eval[bool](r.Browser, fmt.Sprintf("document.querySelector(%q).open", section+".try")) {
		r.Click(section + ".try summary")
	}
	if browsertest.Eval[bool](r.Browser, fmt.Sprintf("!!document.querySelector(%q)", section+".target")) {
		r.sees(section+".target + datalist option", "/") // the page has chosen an entry
	}
	for i := 0; i < len(values); i += 2 {
		r.Type(fmt.Sprintf("%s[name=%q]", section, values[i]), values[i+1])
	}
	r.Click(section + "form button")
}

func startDocumentedLibrary(t *testing.T) (kit.Library, string) {
	documented := kit.LibraryApp()
	documented.Declare = func() *lazr.API {
		api := kit.DeclareLibrary()
		lazr.Extend[kit.Book](api, lazr.Computed("caption", (*kit.Book).Label, lazr.Doc(markup)))
		return api
	}
	s := lazrtest.StartWith(t, documented, app.Options{BaseURL: "/lib"})
	if err := s.Instance.AddUser(t.Context(), accounts.NewAccount{Name: "owner", Password: "a long password"}, ""); err != nil {
		t.Fatal(err)
	}
	l := kit.Library{Server: s, T: t}
	l.Add(&kit.Book{Title: "Emma", Lendable: true})
	return l, s.URL + "/lib"
}

func TestDocsInABrowser(t *testing.T) {
	l, base := startDocumentedLibrary(t)
	r := reader{browsertest.Start(t), t}
	r.Open(base + "/")
	r.sees(`[id="book.caption"]`, markup)
	r.holds(`[...document.querySelectorAll("a[href^='#']")].every(a => document.getElementById(a.getAttribute("href").slice(1)))`)
	r.holds(`new Set([...document.querySelectorAll("[id]")].map(e => e.id)).size === document.querySelectorAll("[id]").length`)

	r.Type("#search", "addch")
	r.sees("#results a", "book addChapter")
	r.Type("#search", "\r")
	r.Follow(".versions a:last-child")
	if want := base + "/+apidoc/devel.html#book-op-addChapter"; r.URL() != want {
		t.Errorf("switching version led to %s, want %s", r.URL(), want)
	}
	for _, change := range []string{"Renamed field book.summary, which was blurb", "Removed field book.loans", "Renamed entry type part", "Renamed argument books.create.pages"} {
		r.sees("#about-changes", change)
	}

	r.tries("books-op-find", "text", "Em")
	r.sees("#books-op-find .reply", `"title": "Emma"`)
	r.Click(`#books-op-find .reply a[href$="/~owner"]`)
	r.sees("#books-op-find .reply", "200 · GET /~owner")
	r.tries("book-update", "summary", markup, "pages", "-1")
	r.sees("#book-update .reply", "401")

	r.Follow("#book-update .reply a")
	r.Type("[name=name]", "owner")
	r.Type("[name=password]", "a long password")
	r.Follow("#sign-in")
	r.sees("#account", "owner")
	r.tries("book-update", "summary", markup, "pages", "-1")
	r.sees("#book-update .reply", "pages: Must be at least 0.")
	r.tries("book-update", "pages", "\b\b7")
	r.sees("#book-update .reply", "209")
	r.tries("book-op-addChapter", "heading", "1.10")
	r.sees("#book-op-addChapter .reply", "201")
	r.Click("#book-op-addChapter .reply a")
	r.sees("#book-op-addChapter .reply", `"heading": "1.10"`)
	scan := filepath.Join(t.TempDir(), "scan.txt")
	if err := os.WriteFile(scan, []byte("pages"), 0o600); err != nil {
		t.Fatal(err)
	}
	r.tries("books-op-create", "title", "true", "scan", scan)
	r.sees("#books-op-create .reply", "/+book/true")
	if book := l.Stored("Emma"); book.Blurb != markup || book.Pages != 7 || l.Stored("true").Scan == "" {
		t.Errorf("the writes left %+v", book)
	}

	r.Emulate(375, 700, true)
	r.holds("document.documentElement.scrollWidth <= 375")
	r.Click("#menu")
	r.sees("#outline", "Overview")
	r.Emulate(1280, 800, false)

	r.Open(base + "/1.0/books")
	r.Follow(".items summary a")
	r.sees(".object", markup)
	r.Follow(`.object a[href$="/~owner"]`)
	r.sees(".object", "hidden from you")
	r.Follow(".top a:last-child")
	r.holds(`location.pathname === "/lib/api/1.0/~owner" && !document.body.innerText.includes("hidden from you") && document.title !== "ran"`)
	if problems := r.Problems(); len(problems) > 0 {
		t.Errorf("the console has %q", problems)
	}
}

func TestExportedDocsCanBeReadWithoutScripts(t *testing.T) {
	description, err := kit.DeclareLibrary().Describe()
	dir := t.TempDir()
	if err != nil || apidoc.New(description).Export(dir, "https://library.example.test") != nil {
		t.Fatal("cannot export", err)
	}
	static := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", "script-src 'none'")
		http.FileServer(http.Dir(dir)).ServeHTTP(w, r)
	}))
	t.Cleanup(static.Close)
	r := reader{browsertest.Start(t), t}
	r.Open(static.URL)
	r.Follow(".versions a:first-child")
	for _, text := range []string{`curl "$BOOK_URL"`, "entry.lend()", "http.NewRequest", "its owner", "412"} {
		r.sees("#book-op-lend", text)
	}
	r.sees("#about-overview", "https://library.example.test/beta")
	r.holds(`!document.querySelector(".try") && getComputedStyle(document.querySelector(".layout")).display === "grid"`)
	r.Follow(`a[href$="openapi.json"]`)
	r.sees("body", `"openapi": "3.1.0"`)
}
