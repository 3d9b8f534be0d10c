package lazr_test

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"testing"
	"time"

	"github.com/gavv/httpexpect/v2"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store"
)

func libraryApp() app.App {
	return app.App{
		Name:       "library",
		Declare:    declareLibrary,
		Migrations: []store.Migrations{{Name: "library", Files: os.DirFS("testdata/library")}},
		OnUserAdded: func(ctx context.Context, user lazr.Caller, _ string) error {
			return lazr.Insert(ctx, &Member{Name: user.Name, AccountID: user.ID})
		},
	}
}

// library is a running library in which owner has the book "Emma".
type library struct {
	*lazrtest.Server
	t                       *testing.T
	owner, stranger, nobody *httpexpect.Expect
	root                    string
}

const emma = "/1.0/~owner/+book/Emma"

type object = map[string]any

func eachLibrary(t *testing.T, test func(t *testing.T, l library)) {
	t.Helper()
	t.Parallel()
	lazrtest.Each(t, libraryApp(), func(t *testing.T, s *lazrtest.Server) {
		l := library{s, t, s.As("owner"), s.As("stranger"), s.Anonymous(), s.URL + "/1.0/"}
		l.add(&Book{Title: "Emma", Pages: 474, Lendable: true})
		test(t, l)
	})
}

// add stores books of owner's.
func (l library) add(books ...*Book) {
	l.t.Helper()
	err := lazr.Transact(l.Context("owner"), func(ctx context.Context) error {
		owner, err := me(ctx)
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
		l.t.Fatal(err)
	}
}

// addNumbered stores the books "n000", "n001" and so on.
func (l library) addNumbered(count int) {
	l.t.Helper()
	books := make([]*Book, count)
	for i := range books {
		books[i] = &Book{Title: fmt.Sprintf("n%03d", i)}
	}
	l.add(books...)
}

// stored reads one of owner's books from the database.
func (l library) stored(title string) *Book {
	l.t.Helper()
	book, err := lazr.Select[Book]().Where("title = ?", title).First(l.Context("owner"))
	if err != nil {
		l.t.Fatal(err)
	}
	return book
}

// get fetches JSON from a path or an absolute URL, exactly as it is spelt.
func (l library) get(client *httpexpect.Expect, address string) *httpexpect.Object {
	return l.request(client, http.MethodGet, address).Expect().Status(http.StatusOK).JSON().Object()
}

func (l library) request(client *httpexpect.Expect, method, address string) *httpexpect.Request {
	if address[0] == '/' {
		address = l.URL + address
	}
	return client.Request(method, "").WithURL(address)
}

func (l library) patch(client *httpexpect.Expect, address string, changes object) *httpexpect.Response {
	return l.request(client, http.MethodPatch, address).WithJSON(changes).Expect()
}

// post sends a form, exactly as it is spelt.
func (l library) post(client *httpexpect.Expect, address, form string) *httpexpect.Response {
	return l.request(client, http.MethodPost, address).
		WithHeader("Content-Type", "application/x-www-form-urlencoded").WithBytes([]byte(form)).Expect()
}

func (l library) status(client *httpexpect.Expect, address string, status int) *httpexpect.Response {
	return l.request(client, http.MethodGet, address).Expect().Status(status)
}

func titles(batch *httpexpect.Object) []string {
	found := []string{}
	for _, entry := range batch.Value("entries").Array().Raw() {
		found = append(found, entry.(object)["title"].(string))
	}
	return found
}

// refused checks a plain-text error.
func refused(response *httpexpect.Response, status int, body string) {
	response.Status(status).HasContentType("text/plain").Body().IsEqual(body)
}

const contentReturned = 209

func statusOf(response *httpexpect.Response) int {
	response.Body()                  // reads and closes it
	return response.Raw().StatusCode //nolint:bodyclose // closed above
}

var problemJSON = httpexpect.ContentOpts{MediaType: "application/problem+json"}
