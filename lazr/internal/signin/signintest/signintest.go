// Package signintest runs a service as two servers behind one address, for tests of the ways to sign in.
package signintest

import (
	"context"
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

// App publishes its accounts. It keeps the name "reserved" for itself, and refuses one address.
func App() app.App {
	return app.App{
		Name: "club",
		Declare: func() *lazr.API {
			api := lazr.NewAPI(lazr.Info{Title: "Café club", Strict: true})
			accounts.Publish(api, lazr.Anyone)
			accounts.DeclareAdministration(api)
			return api
		},
		OnUserAdded: func(_ context.Context, user lazr.Caller, email string) error {
			switch {
			case user.Name == "reserved":
				return lazr.Invalid("name", "That name is reserved.")
			case email == "barred@example.com":
				return lazr.Forbidden("That address is barred.")
			}
			return nil
		},
	}
}

// Site sends requests to its two servers in turn.
type Site struct {
	URL string // the base URL, which has a path
	*app.Instance
	Servers [2]*lazrtest.Server

	t     *testing.T
	turns atomic.Int32
}

// NewSite has its URL, but no servers until Start.
func NewSite(t *testing.T) *Site {
	s := &Site{t: t}
	balancer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.Servers[s.turns.Add(1)%2].Instance.ServeHTTP(w, r)
	}))
	t.Cleanup(balancer.Close)
	s.URL = balancer.URL + "/club"
	return s
}

// Start runs [App] with a part on a database. Its servers believe X-Forwarded-For.
func (s *Site) Start(source string, part app.Part) {
	options := app.Options{DB: source, BaseURL: s.URL, TrustedProxies: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}}
	for i := range s.Servers {
		s.Servers[i] = lazrtest.StartWith(s.t, App().With(part), options)
		options = s.Servers[i].Options
	}
	s.Instance = s.Servers[0].Instance
}

// Log returns both servers' warnings.
func (s *Site) Log() string { return s.Servers[0].Log() + s.Servers[1].Log() }

// Command runs a command of [App] with a part on the site's database, and returns its output.
func (s *Site) Command(part app.Part, args ...string) (string, error) {
	return Command(s.t.Context(), part, append(args, "--db", s.Servers[0].Options.DB, "--secret", s.Servers[0].Options.Secret)...)
}

// Command runs a command of [App] with a part, and returns its output.
func Command(ctx context.Context, part app.Part, args ...string) (string, error) {
	var output strings.Builder
	command := App().With(part).Command()
	command.SetArgs(args)
	command.SetOut(&output)
	command.SetErr(io.Discard)
	err := command.ExecuteContext(ctx)
	return output.String(), err
}

// Record returns an account's events, oldest first, each as its kind and detail.
func (s *Site) Record(name string) (record []string) {
	events, err := s.Accounts.Events(s.t.Context(), name, 100)
	require.NoError(s.t, err)
	for _, event := range slices.Backward(events) {
		record = append(record, strings.TrimSpace(string(event.Kind)+" "+event.Detail))
	}
	return record
}

// Visitor is a client that keeps cookies and follows redirects.
type Visitor struct {
	*http.Client
	Header http.Header // for every request; Host counts too
	site   *Site
}

// Visitor returns a new one, who is not signed in.
func (s *Site) Visitor() *Visitor {
	jar, err := cookiejar.New(nil)
	require.NoError(s.t, err)
	return &Visitor{&http.Client{Jar: jar}, http.Header{}, s}
}

// Page is an answer.
type Page struct {
	URL    string
	Status int
	Header http.Header
	Body   string
	t      *testing.T
}

// Get takes a URL, or a path of the site's.
func (v *Visitor) Get(address string) Page { return v.do(http.MethodGet, address, "") }

// Post sends a form, given as names and values in turn.
func (v *Visitor) Post(address string, fields ...string) Page {
	form := url.Values{}
	for pair := range slices.Chunk(fields, 2) {
		form.Set(pair[0], pair[1])
	}
	return v.do(http.MethodPost, address, form.Encode())
}

func (v *Visitor) do(method, address, form string) Page {
	t := v.site.t
	if strings.HasPrefix(address, "/") {
		address = v.site.URL + address
	}
	request, err := http.NewRequestWithContext(t.Context(), method, address, strings.NewReader(form))
	require.NoError(t, err)
	request.Header, request.Host = v.Header.Clone(), v.Header.Get("Host")
	if method == http.MethodPost {
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	response, err := v.Do(request)
	require.NoError(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return Page{response.Request.URL.String(), response.StatusCode, response.Header, string(body), t}
}

var signedInAs = regexp.MustCompile(`title="Signed in as (.*?)"`)

// Name is that of the account that the visitor is signed in to, if any.
func (v *Visitor) Name() string {
	if found := signedInAs.FindStringSubmatch(v.Get("/+tokens").Body); found != nil {
		return found[1]
	}
	return ""
}

// Says ends the test unless the page has a status and a text.
func (p Page) Says(status int, text string) Page {
	p.t.Helper()
	_, shown, styled := strings.Cut(p.Body, "</style>")
	if !styled {
		shown = p.Body
	}
	require.Contains(p.t, html.UnescapeString(shown), text)
	require.Equal(p.t, status, p.Status, shown)
	return p
}
