package accounts_test

import (
	"context"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"os"
	"testing"
	"time"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// Accounts are tested through a notebook, where "alice" has a password.

const password = "correct horse battery"

type note struct {
	ID     int64  `bun:",pk,autoincrement" lazr:"id"`
	Title  string `lazr:"title,writable"`
	Author string `lazr:"author"`
	Secret bool   `lazr:"is_secret"`
}

type notes struct{}

type newNote struct {
	Title  string `lazr:"title,required"`
	Secret bool   `lazr:"is_secret"`
}

func (notes) add(ctx context.Context, in newNote) (*note, error) {
	added := &note{Title: in.Title, Author: lazr.CallerOf(ctx).Name, Secret: in.Secret}
	return added, lazr.Insert(ctx, added)
}

func (notes) whoami(ctx context.Context, _ lazr.None) (string, error) {
	return lazr.CallerOf(ctx).Name, nil
}

func notebook() app.App {
	declare := func() *lazr.API {
		api := lazr.NewAPI(lazr.Info{Title: "Notebook", Strict: true})
		lazr.Collection[note](api, "notes",
			lazr.Factory("add", notes.add, lazr.Allow(lazr.SignedIn)),
			lazr.Read("whoami", notes.whoami, lazr.Scopes("identity")))
		lazr.Entry[note](api, "note", "/notes/{id}", lazr.Editable(lazr.SignedIn),
			lazr.Visible(lazr.SQLRule("its author, if it is secret", func(c lazr.Caller) lazr.SQL { return lazr.Expr("NOT secret OR author = ?", c.Name) })))
		accounts.DeclareAdministration(api)
		return api
	}
	return app.App{Name: "notebook", Declare: declare, Migrations: []store.Migrations{{Name: "notebook", Files: os.DirFS("testdata")}}}
}

type site struct {
	*lazrtest.Server
	t        *testing.T
	accounts *accounts.Accounts
}

// each runs a test on both databases. The service believes X-Forwarded-For, so that a
// test can come from several networks.
func each(t *testing.T, test func(*testing.T, site)) {
	t.Helper()
	storetest.Each(t, func(t *testing.T, source string) { test(t, start(t, app.Options{DB: source})) })
}

func start(t *testing.T, options app.Options) site {
	t.Helper()
	options.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
	s := open(t, options)
	s.add("alice", password)
	return s
}

func open(t *testing.T, options app.Options) site {
	t.Helper()
	server := lazrtest.StartWith(t, notebook(), options)
	return site{server, t, server.Instance.Accounts}
}

// twin is a second server with the same database, key and public address.
func (s site) twin() site {
	options := s.Options
	options.BaseURL = s.URL
	return open(s.t, options)
}

func (s site) add(name, password string) {
	s.t.Helper()
	_, err := s.accounts.Add(s.t.Context(), accounts.NewAccount{Name: name, Password: password})
	require.NoError(s.t, err)
}

func (s site) execute(statement string, args ...any) {
	s.t.Helper()
	require.NoError(s.t, s.Instance.DB.Write(s.t.Context(), func(ctx context.Context) error {
		_, err := s.Instance.DB.Bun(ctx).ExecContext(ctx, statement, args...)
		return err
	}))
}

// expire makes all that is in a table have expired some time ago.
func (s site) expire(table string, ago time.Duration) {
	s.t.Helper()
	s.execute("UPDATE "+table+" SET expires = ?", time.Now().Add(-ago))
}

func (s site) count(table string) (rows int) {
	s.t.Helper()
	require.NoError(s.t, s.Instance.DB.Bun(s.t.Context()).QueryRowContext(s.t.Context(), "SELECT count(*) FROM "+table).Scan(&rows))
	return rows
}

// transport is not the default one, whose connections each httptest.Server closes as it ends.
var transport = new(http.Transport)

// through returns a client of the site that follows no redirect.
func (s site) through(client *http.Client) *httpexpect.Expect {
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return httpexpect.WithConfig(httpexpect.Config{BaseURL: s.URL, Client: client, Reporter: httpexpect.NewRequireReporter(s.t)})
}

// visitor returns a client that keeps cookies.
func (s site) visitor() *httpexpect.Expect {
	jar, err := cookiejar.New(nil)
	require.NoError(s.t, err)
	return s.through(&http.Client{Transport: transport, Jar: jar})
}

func (s site) signedIn(name string) *httpexpect.Expect {
	visitor := s.visitor()
	signIn(visitor, name, password).Expect().Status(http.StatusSeeOther)
	return visitor
}

func signIn(visitor *httpexpect.Expect, name, password string) *httpexpect.Request {
	return visitor.POST("/+login").WithFormField("name", name).WithFormField("password", password)
}

func whoami(client *httpexpect.Expect) *httpexpect.Request {
	return client.GET("/1.0/notes").WithQuery("ws.op", "whoami")
}

func whoamiByCookie(visitor *httpexpect.Expect) *httpexpect.Request {
	return visitor.GET("/api/1.0/notes").WithQuery("ws.op", "whoami")
}

func (s site) withBearer(bearer string) *httpexpect.Request {
	return whoami(s.Anonymous()).WithHeader("Authorization", "Bearer "+bearer)
}

// actsAs checks the answer to whoami. The anonymous caller's name is empty.
func actsAs(request *httpexpect.Request, name string) {
	request.Expect().Status(http.StatusOK).JSON().IsEqual(name)
}

func refused(request *httpexpect.Request, status int, beginning string) {
	request.Expect().Status(status).Body().HasPrefix(beginning)
}

// plaintext returns the parameters of a PLAINTEXT request.
func plaintext(c accounts.Credentials) url.Values {
	return url.Values{
		"oauth_consumer_key": {c.ConsumerKey}, "oauth_token": {c.Token},
		"oauth_signature_method": {"PLAINTEXT"}, "oauth_signature": {"&" + c.TokenSecret},
	}
}

func (s site) withPlaintext(c accounts.Credentials) *httpexpect.Request {
	return whoami(s.Anonymous()).WithQueryString(plaintext(c).Encode())
}

// elsewhere serves another origin on loopback, and returns its address.
func elsewhere(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}
