// Package lazrtest runs an app for a test, on a temporary database and a loopback
// port, and gives clients that are signed in as anyone.
//
//	server := lazrtest.Start(t, library)
//	server.As("reader").GET("/1.0/books").Expect().Status(http.StatusOK)
package lazrtest

import (
	"bytes"
	"context"
	"crypto/rand"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"

	"github.com/gavv/httpexpect/v2"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/tally"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// Server is a running app. It stops when the test ends. Its methods make an account
// the first time that they meet its name. Counts, as of downloads, are written at once.
type Server struct {
	URL      string // with no final slash
	Instance *app.Instance
	// Options opens the same database again, as a second server would.
	Options app.Options

	t      testing.TB
	client *http.Client
	log    *lockedBuffer
}

// Start runs an app on SQLite.
func Start(t testing.TB, a app.App) *Server {
	t.Helper()
	return StartWith(t, a, app.Options{})
}

// Each runs a test against an app on SQLite and on PostgreSQL, as parallel subtests.
func Each(t *testing.T, a app.App, test func(*testing.T, *Server)) {
	t.Helper()
	storetest.Each(t, func(t *testing.T, source string) { test(t, StartWith(t, a, app.Options{DB: source})) })
}

// StartWith runs an app with some options. It supplies the logger, and any database
// or server key that is left out.
func StartWith(t testing.TB, a app.App, options app.Options) *Server {
	t.Helper()
	s := &Server{t: t, log: new(lockedBuffer)}
	if options.DB == "" {
		options.DB = storetest.SQLite(t)
	}
	if options.Secret == "" {
		options.Secret = rand.Text() + rand.Text()
	}
	options.Logger = slog.New(slog.NewTextHandler(s.log, &slog.HandlerOptions{Level: slog.LevelWarn}))
	instance, err := a.Open(t.Context(), options)
	s.must(err)
	server := httptest.NewUnstartedServer(instance)
	server.Config.BaseContext = func(net.Listener) context.Context { return tally.AtOnce(context.Background()) }
	server.Start()
	t.Cleanup(func() {
		server.Close()
		instance.Close()
		if t.Failed() && s.Log() != "" {
			t.Logf("the server's log:\n%s", s.Log())
		}
	})
	s.URL, s.Instance, s.Options, s.client = server.URL, instance, options, server.Client()
	s.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return s
}

func (s *Server) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// Anonymous returns a client with no credential. No client follows redirects.
func (s *Server) Anonymous() *httpexpect.Expect {
	return httpexpect.WithConfig(httpexpect.Config{BaseURL: s.URL, Client: s.client, Reporter: httpexpect.NewAssertReporter(s.t), TestName: s.t.Name()})
}

// As returns a client with all of an account's rights.
func (s *Server) As(name string) *httpexpect.Expect {
	return s.WithToken(name, accounts.TokenOptions{})
}

// AsAdmin is As for an administrator. It fails the test if the name is an ordinary account's.
func (s *Server) AsAdmin(name string) *httpexpect.Expect {
	s.t.Helper()
	s.ensure(accounts.NewAccount{Name: name, Admin: true})
	if !lazr.CallerOf(s.Context(name)).Admin {
		s.t.Fatalf("%s is already an ordinary account; call AsAdmin before any other use of the name", name)
	}
	return s.As(name)
}

// WithToken returns a client with a new token of an account's.
func (s *Server) WithToken(name string, options accounts.TokenOptions) *httpexpect.Expect {
	s.t.Helper()
	header := "Bearer " + s.Token(name, options).Bearer
	return s.Anonymous().Builder(func(request *httpexpect.Request) { request.WithHeader("Authorization", header) })
}

// Token makes a token, for a client of another kind.
func (s *Server) Token(name string, options accounts.TokenOptions) accounts.Credentials {
	s.t.Helper()
	s.ensure(accounts.NewAccount{Name: name})
	credentials, err := s.Instance.Accounts.CreateToken(s.t.Context(), name, options)
	s.must(err)
	return credentials
}

// Context returns a context in which model code acts for an account.
func (s *Server) Context(name string) context.Context {
	s.t.Helper()
	s.ensure(accounts.NewAccount{Name: name})
	ctx, err := s.Instance.ContextAs(s.t.Context(), name)
	s.must(err)
	return ctx
}

func (s *Server) ensure(account accounts.NewAccount) {
	s.t.Helper()
	s.must(s.Instance.DB.Write(s.t.Context(), func(ctx context.Context) error {
		if _, err := s.Instance.Accounts.Caller(ctx, account.Name); !lazr.IsNotFound(err) {
			return err
		}
		return s.Instance.AddUser(ctx, account, "")
	}))
}

// Log returns the warnings and errors that the server has logged.
func (s *Server) Log() string {
	s.log.lock.Lock()
	defer s.log.lock.Unlock()
	return s.log.text.String()
}

type lockedBuffer struct {
	lock sync.Mutex
	text bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.lock.Lock()
	defer b.lock.Unlock()
	return b.text.Write(p)
}
