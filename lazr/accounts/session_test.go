package accounts_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

func TestCookieCountsOnlyUnderAPIAndOnlyFromOurOrigin(t *testing.T) {
	eachNotebook(t, func(t *testing.T, n notebook) {
		visitor := n.signedIn()
		visitor.GET(who).Expect().JSON().IsEqual("")
		visitor.GET("/api" + who).Expect().JSON().IsEqual(user)
		visitor.GET("/api"+who).WithQuery("oauth_token", "").WithQuery("oauth_consumer_key", "x").Expect().JSON().IsEqual("")
		visitor.GET("/+login").WithHeader("Accept", "application/json").Expect().JSON().IsEqual(map[string]string{"name": user})

		for _, c := range []struct {
			header, value string
			status        int
		}{{"Origin", n.URL, 201}, {"Sec-Fetch-Site", "same-origin", 201}, {"Origin", "http://127.0.0.1:1", 403}, {"Origin", "null", 403}, {"Sec-Fetch-Site", "same-site", 403}} {
			visitor.POST("/api/1.0/notes/+op/add").WithHeader(c.header, c.value).WithFormField("text", "x").Expect().Status(c.status)
		}
		for _, page := range []string{"/+tokens", "/+logout", "/+login", "/+authorize-token"} {
			visitor.POST(page).WithHeader("Origin", "http://127.0.0.1:1").Expect().Status(http.StatusForbidden)
		}

		cookie := signIn(visitor, user, password).Expect().Raw().Cookies()[0] //nolint:bodyclose // it has no body
		visitor.POST("/+logout").Expect().Status(http.StatusSeeOther)
		n.Anonymous().GET("/api"+who).WithCookie(cookie.Name, cookie.Value).Expect().JSON().IsEqual("")

		visitor = n.signedIn()
		if err := n.Instance.Accounts.SetPassword(t.Context(), user, "another password"); err != nil {
			t.Fatal(err)
		}
		visitor.GET("/api" + who).Expect().JSON().IsEqual("")
	})
}

func TestSignInRedirectsOnlyWithinTheSite(t *testing.T) {
	eachNotebook(t, func(t *testing.T, n notebook) {
		n.visitor().GET("/+authorize-token").WithQuery("oauth_token", "k").Expect().Status(http.StatusSeeOther).
			Header("Location").IsEqual("/+login?next=%2F%2Bauthorize-token%3Foauth_token%3Dk")
		for next, want := range map[string]string{
			"/+apidoc/?a=b": "/+apidoc/?a=b", "//other.test": "/+tokens", `/\other.test`: "/+tokens", "/\t/other.test": "/+tokens", "https://other.test": "/+tokens",
		} {
			signIn(n.visitor(), user, password).WithFormField("next", next).Expect().Header("Location").IsEqual(want)
		}
		page := n.visitor().GET("/+login").Expect()
		page.Header("Content-Security-Policy").Contains("frame-ancestors 'none'").HasPrefix("default-src 'none'")
		page.Header("Cache-Control").IsEqual("no-store")

		options := n.Options
		options.BaseURL = "https://example.test/notes"
		proxied := signIn(lazrtest.StartWith(t, notesApp(), options).Anonymous(), user, password).Expect()
		proxied.Header("Location").IsEqual("/notes/+tokens")
		proxied.Header("Set-Cookie").Contains("Path=/notes;").Contains("HttpOnly; Secure; SameSite=Lax")
	})
}

func TestGuessingIsThrottled(t *testing.T) {
	eachNotebook(t, func(_ *testing.T, n notebook) {
		n.Context("tokens-only")
		for _, name := range []string{"tokens-only", "nobody", "\x00"} {
			signIn(n.visitor(), name, "").Expect().Status(http.StatusForbidden).Body().Contains("The name or the password is wrong.")
		}
		for i := range 5 {
			signIn(n.visitor(), user, fmt.Sprint("guess ", i)).Expect().Status(http.StatusForbidden)
		}
		signIn(n.visitor(), user, password).Expect().Status(http.StatusTooManyRequests)

		n.execute("UPDATE lazr_guesses SET network = 'a stranger'")
		signIn(n.visitor(), " Writer ", "correct horse e\u0301").Expect().Status(http.StatusSeeOther)
		n.execute("UPDATE lazr_guesses SET network = '127.0.0.1/32', expires = ?", time.Now().Add(-time.Second))
		signIn(n.visitor(), user, password).Expect().Status(http.StatusSeeOther)
	})
}

func TestUsersRevokeOnlyTheirOwnTokens(t *testing.T) {
	eachNotebook(t, func(_ *testing.T, n notebook) {
		own, others := n.Token(user, accounts.TokenOptions{}), n.Token("other", accounts.TokenOptions{})
		visitor := n.signedIn()
		visitor.GET("/+tokens").Expect().Body().Contains(own.Token).NotContains(own.Bearer).NotContains(others.Token)
		visitor.POST("/+tokens").WithFormField("level", "DESKTOP_INTEGRATION").Expect().Status(http.StatusBadRequest)
		for token, status := range map[accounts.Credentials]int{own: http.StatusUnauthorized, others: http.StatusOK} {
			visitor.POST("/+tokens").WithFormField("revoke", token.Token).Expect().Status(http.StatusSeeOther)
			n.Anonymous().GET(who).WithHeader("Authorization", "Bearer "+token.Bearer).Expect().Status(status)
		}
	})
}
