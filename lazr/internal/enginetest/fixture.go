// Package enginetest has the services that the engine's packages are tested through, as a
// client would: a lending library that uses every feature, and small ones of a test's own.
package enginetest

import (
	"context"
	"embed"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/gavv/httpexpect/v2"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store"
)

//go:embed migrations
var libraryTables embed.FS

func LibraryApp() app.App {
	return app.App{
		Name:       "library",
		Declare:    DeclareLibrary,
		Migrations: []store.Migrations{{Name: "library", Files: libraryTables}},
		OnUserAdded: func(ctx context.Context, user lazr.Caller, _ string) error {
			return lazr.Insert(ctx, &Member{Name: user.Name, AccountID: user.ID})
		},
	}
}

// Library is a running library in which owner has the book "Emma".
type Library struct {
	*lazrtest.Server
	T                       *testing.T
	Owner, Stranger, Nobody *httpexpect.Expect
	Root                    string
}

const Emma = "/1.0/~owner/+book/Emma"

type Object = map[string]any

func EachLibrary(t *testing.T, test func(t *testing.T, l Library)) {
	t.Helper()
	t.Parallel()
	lazrtest.Each(t, LibraryApp(), func(t *testing.T, s *lazrtest.Server) {
		l := Library{s, t, s.As("owner"), s.As("stranger"), s.Anonymous(), s.URL + "/1.0/"}
		l.Add(&Book{Title: "Emma", Pages: 474, Lendable: true})
		test(t, l)
	})
}

// Add stores books of owner's.
func (l Library) Add(books ...*Book) {
	l.T.Helper()
	err := lazr.Transact(l.Context("owner"), func(ctx context.Context) error {
		owner, err := Me(ctx)
		for _, book := range books {
			if err == nil {
				book.Owner, book.State = owner, "IN"
				if book.Added.IsZero() {
					book.Added = time.Date(2020, 1, 2, 3, 4, 5, 120000000, time.UTC)
				}
				err = lazr.Insert(ctx, book)
			}
		}
		return err
	})
	if err != nil {
		l.T.Fatal(err)
	}
}

// AddNumbered stores the books "n000", "n001" and so on.
func (l Library) AddNumbered(count int) {
	l.T.Helper()
	books := make([]*Book, count)
	for i := range books {
		books[i] = &Book{Title: fmt.Sprintf("n%03d", i)}
	}
	l.Add(books...)
}

// Stored reads one of owner's books from the database.
func (l Library) Stored(title string) *Book {
	l.T.Helper()
	book, err := lazr.Select[Book]().Where("title = ?", title).First(l.Context("owner"))
	if err != nil {
		l.T.Fatal(err)
	}
	return book
}

// Get fetches JSON from a path or an absolute URL, exactly as it is spelt.
func (l Library) Get(client *httpexpect.Expect, address string) *httpexpect.Object {
	return l.Request(client, http.MethodGet, address).Expect().Status(http.StatusOK).JSON().Object()
}

func (l Library) Request(client *httpexpect.Expect, method, address string) *httpexpect.Request {
	if address[0] == '/' {
		address = l.URL + address
	}
	return client.Request(method, "").WithURL(address)
}

func (l Library) Patch(client *httpexpect.Expect, address string, changes Object) *httpexpect.Response {
	return l.Request(client, http.MethodPatch, address).WithJSON(changes).Expect()
}

// Post sends a form, exactly as it is spelt.
func (l Library) Post(client *httpexpect.Expect, address, form string) *httpexpect.Response {
	return l.Request(client, http.MethodPost, address).
		WithHeader("Content-Type", "application/x-www-form-urlencoded").WithBytes([]byte(form)).Expect()
}

func (l Library) Status(client *httpexpect.Expect, address string, status int) *httpexpect.Response {
	return l.Request(client, http.MethodGet, address).Expect().Status(status)
}

func Titles(batch *httpexpect.Object) []string {
	found := []string{}
	for _, entry := range batch.Value("entries").Array().Raw() {
		found = append(found, entry.(Object)["title"].(string))
	}
	return found
}

// Refused checks a plain-text error.
func Refused(response *httpexpect.Response, status int, body string) {
	response.Status(status).HasContentType("text/plain").Body().IsEqual(body)
}

const ContentReturned = 209

func StatusOf(response *httpexpect.Response) int {
	response.Body()                  // reads and closes it
	return response.Raw().StatusCode //nolint:bodyclose // closed above
}

var ProblemJSON = httpexpect.ContentOpts{MediaType: "application/problem+json"}

const Diary = "/1.0/~owner/+book/Diary"

// AddDiary gives owner a secret book with a chapter, which is Emma's sequel.
func (l Library) AddDiary() {
	l.Add(&Book{Title: "Diary", Secret: true})
	l.Post(l.Owner, Diary, "ws.op=addChapter&heading=Monday").Status(http.StatusCreated)
	l.Patch(l.Owner, Emma, Object{"sequel": l.URL + Diary}).Status(ContentReturned)
}

func (l Library) WithLevel(name string, level accounts.Level) *httpexpect.Expect {
	return l.WithToken(name, accounts.TokenOptions{Level: level})
}

func Atomically(client *httpexpect.Expect, steps ...Object) *httpexpect.Request {
	return client.POST("/1.0/+atomic").WithJSON(Object{"steps": steps})
}
