package accounts_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"
)

func nameShown(visitor *httpexpect.Expect) *httpexpect.Value {
	return visitor.GET("/+login").WithHeader("Accept", "application/json").Expect().Status(http.StatusOK).JSON().Object().Value("name")
}

func TestSigningInAndOut(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		visitor := s.visitor()
		nameShown(visitor).IsNull()
		signIn(visitor, "alice@example.com", password).Expect().Status(http.StatusForbidden).Body().Contains("name, not an address")
		signIn(visitor, "alice", password).Expect().Status(http.StatusSeeOther)
		session := signIn(visitor, " Alice ", password).Expect().Status(http.StatusSeeOther).Raw().Cookies()[0] //nolint:bodyclose // httpexpect closes it
		require.Equal(t, 1, s.count("lazr_sessions"), "the second replaces the first")
		require.True(t, session.HttpOnly && session.SameSite == http.SameSiteLaxMode && !session.Secure)

		nameShown(visitor).IsEqual("alice")
		actsAs(whoami(visitor), "") // a cookie counts only under /api/
		onTwin := s.twin().Anonymous().Builder(func(r *httpexpect.Request) { r.WithCookie(session.Name, session.Value) })
		visitor.GET("/+logout").Expect().Status(http.StatusSeeOther)
		actsAs(whoamiByCookie(onTwin), "alice")

		visitor.POST("/+logout").Expect().Status(http.StatusSeeOther)
		nameShown(visitor).IsNull()
		actsAs(whoamiByCookie(onTwin), "")

		visitor = s.signedIn("alice")
		s.expire("lazr_sessions", time.Second)
		nameShown(visitor).IsNull()
	})
}

func TestNextLeadsOnlyToThisSite(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		alice := s.visitor()
		signIn(alice, "alice", password).WithFormField("next", "/+apidoc/1.0.html?a=b#note").Expect().Header("Location").IsEqual("/+apidoc/1.0.html?a=b#note")
		signIn(alice, "alice", password).WithFormField("next", "//example.test").Expect().Header("Location").IsEqual("/+tokens")
		for _, next := range []string{"", "https://example.test/", "//example.test", `/\example.test`, "/\t/example.test", " //example.test", "javascript:alert(1)", "/a\r\nX: y"} {
			alice.GET("/+login").WithQuery("next", next).Expect().Status(http.StatusSeeOther).Header("Location").IsEqual("/+tokens")
		}
	})
}

func TestPagesBehindABaseURL(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		options := s.Options
		options.BaseURL = "https://notes.example.test/pad"
		client := open(t, options).Anonymous()
		for _, path := range []string{"/pad/+authorize-token", "/+authorize-token"} { // launchpadlib drops the prefix
			client.GET(path).WithQuery("oauth_token", "K").Expect().Header("Location").IsEqual("/pad/+login?next=%2Fpad%2F%2Bauthorize-token%3Foauth_token%3DK")
		}
		client.GET("/pad/+login").Expect().Body().Contains(`action="/pad/+login"`).Contains(`href="/pad/+apidoc/"`)
		answer := signIn(client, "alice", password).WithHeader("Origin", "https://notes.example.test").Expect()
		answer.Header("Location").IsEqual("/pad/+tokens")
		answer.Header("Set-Cookie").HasPrefix("__Host-").Contains("; Path=/;").Contains("; Secure")
	})
}
