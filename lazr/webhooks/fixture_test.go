package webhooks_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/changes"
	"github.com/gantry-ws/gantry/lazr/jobs"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/webhooks"
)

// A shelf is public, and is edited by its owner and its helper. Its key can be chosen, and so used again.
type shelf struct {
	ID       int64  `bun:",pk" lazr:"id,initial"`
	Name     string `lazr:"name,writable"`
	Label    string `lazr:"label,writable"`
	Code     string `lazr:"code,writable" doc:"Only for its owner."`
	OwnerID  int64
	Owner    *accounts.Account `lazr:"owner,creator" bun:"rel:belongs-to"`
	HelperID *int64
	Helper   *accounts.Account `lazr:"helper,writable" bun:"rel:belongs-to"`
	Books    []*book           `lazr:"books" bun:"rel:has-many"`
}

// A book that is hidden is seen only by its shelf's owner.
type book struct {
	ID      int64 `bun:",pk,autoincrement"`
	ShelfID int64
	Shelf   *shelf `lazr:"shelf" bun:"rel:belongs-to,on_delete:CASCADE"`
	Title   string `lazr:"title,writable"`
	Hidden  bool   `lazr:"hidden,writable"`
}

const tables = `
CREATE TABLE shelves (id BIGINT PRIMARY KEY, name {{text}} NOT NULL UNIQUE, label {{text}} NOT NULL, code {{text}} NOT NULL,
	owner_id BIGINT NOT NULL REFERENCES lazr_accounts (id), helper_id BIGINT REFERENCES lazr_accounts (id));
CREATE TABLE books (id {{id}}, shelf_id BIGINT NOT NULL REFERENCES shelves (id) ON DELETE CASCADE, title {{text}} NOT NULL,
	hidden BOOLEAN NOT NULL, UNIQUE (shelf_id, title));`

func declare() *lazr.API {
	api := lazr.NewAPI(lazr.Info{Title: "Library", Strict: true})
	accounts.Publish(api, lazr.Anyone)
	lazr.Collection[shelf](api, "shelves", lazr.Create("newShelf", lazr.Allow(lazr.SignedIn)))
	lazr.Entry[shelf](api, "shelf", "/shelves/{name}", webhooks.Target(), lazr.Deletable(),
		lazr.Visible(lazr.Anyone), lazr.Editable(lazr.AnyOf(lazr.CallerIs("owner"), lazr.CallerIs("helper"))),
		lazr.Field("code", lazr.Visible(lazr.CallerIs("owner"))), lazr.Field("books", lazr.Create("newBook")))
	lazr.Entry[book](api, "book", "/shelves/{shelf.name}/+book/{title}",
		lazr.Visible(lazr.AnyOf(lazr.FieldIs("hidden", false), lazr.CallerIs("shelf.owner"))), lazr.Editable(lazr.CanEdit("shelf")))
	return api
}

func bareLibrary() app.App {
	return app.App{Name: "library", Declare: declare, Migrations: []store.Migrations{{Name: "library", Files: fstest.MapFS{"0001_tables.sql": {Data: []byte(tables)}}}}}
}

func parts() []app.Part { return []app.Part{changes.Part(), jobs.Part(), webhooks.Part()} }

// library takes flags of serve.
func library(t *testing.T, args ...string) app.App {
	return lazrtest.WithFlags(t, bareLibrary().With(parts()...), args...)
}

const (
	allowLoopback = "--webhook-allow=127.0.0.1"
	poems         = "/1.0/shelves/poems"
)

// site has the shelf poems, which ada owns and bob helps with.
type site struct {
	*lazrtest.Server
	t        *testing.T
	ada, bob *httpexpect.Expect
}

func siteOn(t *testing.T, server *lazrtest.Server) site {
	return site{server, t, server.As("ada"), server.As("bob")}
}

func eachSite(t *testing.T, test func(*testing.T, site)) {
	t.Parallel()
	lazrtest.Each(t, library(t, allowLoopback), func(t *testing.T, server *lazrtest.Server) {
		test(t, siteOn(t, server).withPoems())
		require.Empty(t, server.Log())
	})
}

type object = map[string]any

func (s site) withPoems() site {
	s.create(s.ada, "/1.0/shelves", object{"id": 1, "name": "poems", "label": "", "code": "", "helper": "/~bob"})
	return s
}

// create returns the new entry's path.
func (s site) create(client *httpexpect.Expect, path string, body object) string {
	s.t.Helper()
	return strings.TrimPrefix(call(client, path, body).Status(http.StatusCreated).Header("Location").Raw(), s.URL)
}

func call(client *httpexpect.Expect, path string, body object) *httpexpect.Response {
	return client.POST(path).WithJSON(body).Expect()
}

func edit(client *httpexpect.Expect, path string, body object) {
	client.PATCH(path).WithJSON(body).Expect().Status(209)
}

var everything = []string{"shelf:created:0.1", "shelf:changed:0.1", "shelf:gone:0.1", "book:created:0.1", "book:changed:0.1", "book:gone:0.1"}

// hook makes a webhook on poems that hears of everything.
func (s site) hook(client *httpexpect.Expect, url string) string {
	s.t.Helper()
	return s.create(client, poems+"/+op/newWebhook", object{"delivery_url": url, "event_types": everything})
}

func (s site) ping(hook string) string { return s.create(s.ada, hook+"/+op/ping", object{}) }

func read(client *httpexpect.Expect, path string) *httpexpect.Object {
	return client.GET(path).Expect().Status(http.StatusOK).JSON().Object()
}

func (s site) count(table string) (rows int) {
	_, err := s.Instance.DB.Lookup(s.t.Context(), "SELECT count(*) FROM "+table, nil, &rows)
	require.NoError(s.t, err)
	return rows
}

// receiver is a server on loopback that keeps what it is sent.
type receiver struct {
	url    string
	lock   sync.Mutex
	status int
	got    []received
}

type received struct {
	header http.Header
	body   []byte
}

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func newReceiver(t *testing.T) *receiver {
	r := &receiver{status: http.StatusOK}
	r.url = serve(t, func(w http.ResponseWriter, request *http.Request) {
		body, _ := io.ReadAll(request.Body)
		r.lock.Lock()
		defer r.lock.Unlock()
		r.got = append(r.got, received{request.Header, body})
		w.WriteHeader(r.status)
	})
	return r
}

func (r *receiver) answer(status int) {
	r.lock.Lock()
	defer r.lock.Unlock()
	r.status = status
}

// take returns what has come since it was last called.
func (r *receiver) take() (got []received) {
	r.lock.Lock()
	defer r.lock.Unlock()
	got, r.got = r.got, nil
	return got
}

// heard is take, with each event as "KIND PATH FIELD...".
func (r *receiver) heard() (events []string) {
	for _, got := range r.take() {
		events = append(events, summary(got.body))
	}
	return events
}

func summary(payload []byte) string {
	var e struct {
		Kind   string
		Link   string `json:"entry_link"`
		Fields []string
	}
	if json.Unmarshal(payload, &e) != nil || e.Kind == "" {
		return string(payload)
	}
	return strings.Join(append([]string{e.Kind, e.Link}, e.Fields...), " ")
}

// listed is as heard, for the deliveries that a client can read, newest first.
func listed(client *httpexpect.Expect, hook string) (events []string) {
	var deliveries []struct{ Payload json.RawMessage }
	read(client, hook+"/deliveries").Value("entries").Decode(&deliveries)
	for _, d := range deliveries {
		events = append(events, summary(d.Payload))
	}
	return events
}
