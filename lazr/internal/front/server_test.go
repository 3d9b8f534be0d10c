package front_test

import (
	"bytes"
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"

	"github.com/gantry-ws/gantry/lazr"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
)

func TestMountedUnderAPrefixWithItsOwnAuthentication(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		client, origin := l.ServeAgain("/lib/", lazr.Config{BaseURL: "/lib"})
		client.PATCH("/lib"+kit.Emma).WithHeader("X-User", "owner").WithJSON(kit.Object{"sequel": origin + "/lib" + kit.Emma}).Expect().
			Status(kit.ContentReturned).JSON().Object().HasValue("sequel_link", origin+"/lib"+kit.Emma)
	})
}

func TestPublicAddress(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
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
			client, origin := l.ServeAgain("/", c.config)
			if c.base == "" {
				c.base = origin
			}
			client.GET(kit.Emma).WithHeaders(forwarded).Expect().JSON().Object().HasValue("self_link", c.base+kit.Emma)
			client.GET("/address").WithQuery("a", "b").WithHeaders(forwarded).Expect().Body().IsEqual(c.client + " " + c.base + "/address?a=b")
		}
		if _, err := lazr.NewService(kit.DeclareLibrary(), lazr.Config{DB: l.Instance.DB, BaseURL: "example.test"}); err == nil {
			l.T.Error("took a base URL with no scheme")
		}
	})
}

func TestBodyLimits(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		client, _ := l.ServeAgain("/", lazr.Config{Limits: lazr.Limits{Body: 100, Upload: 2000}})
		owner := client.Builder(func(r *httpexpect.Request) { r.WithHeader("X-User", "owner") })
		kit.Refused(owner.PATCH(kit.Emma).WithJSON(kit.Object{"blurb": strings.Repeat("x", 100)}).Expect(), 413, "The request body is over the limit of 100 bytes.")
		owner.POST("/1.0/books").WithMultipart().WithFormField("ws.op", "shout").WithFormField("text", strings.Repeat("x", 101)).Expect().Status(413)
		kit.Refused(owner.PUT(kit.Emma+"/cover").WithChunked(bytes.NewReader(make([]byte, 2001))).Expect(), 413, "The request body is over the limit of 2000 bytes.")
		owner.PUT(kit.Emma + "/cover").WithBytes(make([]byte, 2000)).Expect().Status(http.StatusOK)
	})
}

func TestCrossOriginCallsUseTokensOnly(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		preflight := func(path string) *httpexpect.Response {
			return l.Nobody.OPTIONS(path).WithHeader("Origin", "http://other.test").WithHeader("Access-Control-Request-Method", "PATCH").Expect()
		}
		allowed := preflight(kit.Emma).Status(http.StatusNoContent)
		allowed.Header("Access-Control-Allow-Headers").Contains("Authorization")
		allowed.Header("Access-Control-Allow-Credentials").IsEmpty()
		l.Status(l.Owner, "/1.0/~none", http.StatusNotFound).Header("Access-Control-Allow-Origin").IsEqual("*")
		preflight("/api" + kit.Emma).Header("Access-Control-Allow-Origin").IsEmpty()
		l.Status(l.Nobody, "/api"+kit.Emma, http.StatusOK).Header("Access-Control-Allow-Origin").IsEmpty()
	})
}
