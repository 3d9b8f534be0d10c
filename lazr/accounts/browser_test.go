package accounts_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/internal/browsertest"
)

func signInWith(b *browsertest.Browser, name string) int {
	b.Type("[name=name]", name)
	b.Type("[name=password]", password)
	return b.Follow("#sign-in")
}

// inspect checks the page on a phone and a desktop, and can save pictures of it.
func inspect(t *testing.T, b *browsertest.Browser, name string) {
	t.Helper()
	b.Inspect(name)
}

func TestTokensInABrowser(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		long := strings.Repeat("w", 64)
		s.add(long, password)
		s.Token("alice", accounts.TokenOptions{Description: "Old laptop", Lifetime: time.Hour})
		s.expire("lazr_tokens", time.Hour)
		s.Token("alice", accounts.TokenOptions{Description: "Nightly export", Level: accounts.ReadPrivate, Scopes: []string{"identity"}, Lifetime: time.Hour})
		b := browsertest.Start(t)

		b.Open(s.URL + "/+tokens")
		inspect(t, b, "login")
		b.Type("[name=password]", "not ")
		require.Equal(t, http.StatusForbidden, signInWith(b, "alice"))
		inspect(t, b, "login-wrong")
		require.Equal(t, http.StatusOK, signInWith(b, "")) // the name is kept
		require.Equal(t, s.URL+"/+tokens", b.URL())

		b.Type("[name=description]", "Release script")
		b.Click("[value=WRITE_PUBLIC]")
		b.Follow("#create")
		b.Click(".fresh summary")
		inspect(t, b, "tokens")
		bearer := b.Text("#bearer")
		actsAs(s.withBearer(bearer), "alice")

		b.Follow(`[aria-label="Revoke Release script"]`)
		require.Equal(t, "The token is revoked.", b.Text("[role=status]"))
		refused(s.withBearer(bearer), http.StatusUnauthorized, "Unknown access token")

		b.Follow("header button")
		signInWith(b, long)
		require.Equal(t, "You have no tokens.", b.Text("#tokens"))
		inspect(t, b, "tokens-none")
	})
}

func TestApprovingInABrowser(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		landing := elsewhere(t, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", "text/plain")
			w.Write([]byte(r.FormValue("oauth_verifier")))
		})
		callback := elsewhere(t, func(w http.ResponseWriter, r *http.Request) {
			http.Redirect(w, r, landing+r.RequestURI, http.StatusFound)
		})
		b, pending := browsertest.Start(t), s.requestToken("Printing service", callback+"/done")

		b.Open(s.URL + "/+authorize-token?oauth_token=" + pending.Token)
		signInWith(b, "alice")
		require.Contains(t, b.Text("form.card"), strings.TrimPrefix(callback, "http://"))
		inspect(t, b, "review")
		b.Type("[value=READ_PUBLIC]", "\r") // decides nothing
		b.Follow("#approve")
		require.Contains(t, b.URL(), landing+"/done?")
		actsAs(s.withPlaintext(s.credentialsIn(s.exchange(pending, b.Text("body")), pending.ConsumerKey)), "alice")

		require.Equal(t, http.StatusNotFound, b.Open(s.URL+"/+authorize-token?oauth_token="+pending.Token))
		inspect(t, b, "problem")

		b.Open(s.URL + "/+authorize-token?oauth_token=" + s.requestToken(desktop, "").Token)
		inspect(t, b, "review-computer")
		b.Follow("#refuse")
		inspect(t, b, "refused")

		b.Open(s.URL + "/+authorize-token?oauth_token=" + s.requestToken(strings.Repeat("w", 200), "oob").Token)
		b.Follow("#approve")
		require.Len(t, b.Text("#verifier"), 20)
		inspect(t, b, "approved")
	})
}

func TestAnotherPortCannotUseTheCookie(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		other := elsewhere(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "text/html")
			fmt.Fprintf(w, `<form method="post" action="%s/api/1.0/notes/+op/add"><button name="title" value="forged">Go</button></form>`, s.URL)
		})
		b, bearer := browsertest.Start(t), s.Token("alice", accounts.TokenOptions{}).Bearer
		fetch := func(path, options string) string {
			return browsertest.Eval[string](b, fmt.Sprintf(`fetch(%q, %s).then(r => String(r.status), () => "blocked")`, s.URL+path, options))
		}
		b.Open(s.URL + "/+login")
		signInWith(b, "alice")

		b.Open(other)
		require.Equal(t, "blocked", fetch("/api/1.0/notes", `{credentials: "include"}`))
		require.Equal(t, "blocked", fetch("/+login", `{credentials: "include", headers: {Accept: "application/json"}}`))
		fetch("/api/1.0/notes/+op/add", `{method: "POST", mode: "no-cors", credentials: "include", body: new URLSearchParams({title: "forged"})}`)
		require.Equal(t, http.StatusForbidden, b.Follow("button"), "the cookie was sent, or this would be a 401")
		require.Zero(t, s.count("notes"))

		// That refusal is a page of the service's own, which may write.
		require.Equal(t, "201", fetch("/api/1.0/notes/+op/add", `{method: "POST", body: new URLSearchParams({title: "ours"})}`))

		b.Open(other)
		require.Equal(t, "201", fetch("/1.0/notes/+op/add", fmt.Sprintf(`{method: "POST", headers: {Authorization: "Bearer %s"}, body: new URLSearchParams({title: "a"})}`, bearer)))
		require.Equal(t, "200", fetch("/+request-token", fmt.Sprintf(`{method: "POST", headers: {Authorization: %q}}`, inHeader(plaintext(accounts.Credentials{ConsumerKey: "web"})))))
	})
}
