package lazr_test

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"

	"github.com/gantry-ws/gantry/lazr"
)

// headerAuth is a service's own authentication: the header names the user.
type headerAuth struct{ l library }

func (a headerAuth) Authenticate(r *http.Request) (lazr.Caller, error) {
	if name := r.Header.Get("X-User"); name != "" {
		return a.l.Instance.Accounts.Caller(r.Context(), name)
	}
	return lazr.Caller{}, nil
}

// serveAgain serves the library's database under a pattern of a mux.
func (l library) serveAgain(pattern string, config lazr.Config) (*httpexpect.Expect, string) {
	config.DB, config.Auth = l.Instance.DB, headerAuth{l}
	service, err := lazr.NewService(declareLibrary(), config)
	if err != nil {
		l.t.Fatal(err)
	}
	service.Mount("/address", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Write([]byte(lazr.ClientAddr(r).String() + " " + lazr.RequestURL(r).String()))
	}))
	mux := http.NewServeMux()
	mux.Handle(pattern, service)
	server := httptest.NewServer(mux)
	l.t.Cleanup(server.Close)
	return httpexpect.WithConfig(httpexpect.Config{BaseURL: server.URL, Client: server.Client(), Reporter: httpexpect.NewAssertReporter(l.t)}), server.URL
}

func TestMountedUnderAPrefixWithItsOwnAuthentication(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		client, origin := l.serveAgain("/lib/", lazr.Config{BaseURL: "/lib"})
		client.PATCH("/lib"+emma).WithHeader("X-User", "owner").WithJSON(object{"sequel": origin + "/lib" + emma}).Expect().
			Status(contentReturned).JSON().Object().HasValue("sequel_link", origin+"/lib"+emma)
	})
}

func TestPublicAddress(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		forwarded := map[string]string{"X-Forwarded-Host": "proxy.test", "X-Forwarded-Proto": "https", "X-Forwarded-For": "192.0.2.1, 192.0.2.2"}
		loopback := []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}
		for _, c := range []struct {
			config       lazr.Config
			base, client string
		}{
			{lazr.Config{}, "", "127.0.0.1"},
			{lazr.Config{TrustedProxies: loopback}, "https://proxy.test", "192.0.2.2"},
			{lazr.Config{TrustedProxies: loopback, BaseURL: "https://API.example.test:443/x/"}, "https://api.example.test/x", "192.0.2.2"},
		} {
			client, origin := l.serveAgain("/", c.config)
			if c.base == "" {
				c.base = origin
			}
			client.GET(emma).WithHeaders(forwarded).Expect().JSON().Object().HasValue("self_link", c.base+emma)
			client.GET("/address").WithQuery("a", "b").WithHeaders(forwarded).Expect().Body().IsEqual(c.client + " " + c.base + "/address?a=b")
		}
		if _, err := lazr.NewService(declareLibrary(), lazr.Config{DB: l.Instance.DB, BaseURL: "example.test"}); err == nil {
			l.t.Error("took a base URL with no scheme")
		}
	})
}

func TestBodyLimits(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		client, _ := l.serveAgain("/", lazr.Config{Limits: lazr.Limits{Body: 100, Upload: 2000}})
		owner := client.Builder(func(r *httpexpect.Request) { r.WithHeader("X-User", "owner") })
		refused(owner.PATCH(emma).WithJSON(object{"blurb": strings.Repeat("x", 100)}).Expect(), 413, "The request body is over the limit of 100 bytes.")
		owner.POST("/1.0/books").WithMultipart().WithFormField("ws.op", "shout").WithFormField("text", strings.Repeat("x", 101)).Expect().Status(413)
		refused(owner.PUT(emma+"/cover").WithChunked(bytes.NewReader(make([]byte, 2001))).Expect(), 413, "The request body is over the limit of 2000 bytes.")
		owner.PUT(emma + "/cover").WithBytes(make([]byte, 2000)).Expect().Status(http.StatusOK)
	})
}

func TestCrossOriginCallsUseTokensOnly(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		preflight := func(path string) *httpexpect.Response {
			return l.nobody.OPTIONS(path).WithHeader("Origin", "http://other.test").WithHeader("Access-Control-Request-Method", "PATCH").Expect()
		}
		allowed := preflight(emma).Status(http.StatusNoContent)
		allowed.Header("Access-Control-Allow-Headers").Contains("Authorization")
		allowed.Header("Access-Control-Allow-Credentials").IsEmpty()
		l.status(l.owner, "/1.0/~none", http.StatusNotFound).Header("Access-Control-Allow-Origin").IsEqual("*")
		preflight("/api" + emma).Header("Access-Control-Allow-Origin").IsEmpty()
		l.status(l.nobody, "/api"+emma, http.StatusOK).Header("Access-Control-Allow-Origin").IsEmpty()
	})
}
