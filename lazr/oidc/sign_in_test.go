package oidc_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/internal/browsertest"
	"github.com/gantry-ws/gantry/lazr/internal/signin/signintest"
	"github.com/gantry-ws/gantry/lazr/oidc"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func TestSigningInWithABrowser(t *testing.T) {
	each(t, func(t *testing.T, w world) {
		w.order("person", object{"sub": "u1", "preferred_username": "Ada.Lovelace"})
		b := browsertest.Start(t)
		b.Open(w.URL + "/+password")
		require.Equal(t, "Sign in with Acme <Staff>", b.Text("#provider"))
		b.Inspect("oidc-login")

		b.Follow("#provider")
		require.Equal(t, http.StatusForbidden, b.Follow(`a[href$="/abort"]`))
		require.Contains(t, b.Text("[role=alert]"), "Acme <Staff> did not sign you in: End-User aborted interaction (access_denied)")
		b.Inspect("oidc-cancelled")

		b.Follow("#provider")
		b.Type("[name=login]", "u1")
		b.Type("[name=password]", "any")
		b.Follow("[type=submit]")
		require.Equal(t, http.StatusOK, b.Follow("[type=submit]"))
		require.Equal(t, w.URL+"/+password", b.URL())
		require.Equal(t, "ada-lovelace", b.Text("header .user"))
		require.Equal(t, []string{"ADDED", `SIGN_IN_CHANGED Tied to "u1" at ` + w.issuer + ".", "SIGNED_IN With " + w.issuer + "."}, w.Record("ada-lovelace"))

		require.NoError(t, w.Accounts.Disable(t.Context(), "ada-lovelace"))
		b.Open(w.URL + "/+tokens")
		require.Equal(t, http.StatusForbidden, b.Follow("#provider")) // the provider remembers her
		require.Equal(t, "The account ada-lovelace is disabled.", b.Text("[role=alert]"))
		require.Contains(t, w.Record("ada-lovelace"), "SIGN_IN_REFUSED The account is disabled.")
	})
}

func TestAccountsFollowTheSubjectAlone(t *testing.T) {
	each(t, func(t *testing.T, w world) {
		ctx := t.Context()
		require.NoError(t, w.AddUser(ctx, accounts.NewAccount{Name: "ada"}, "ada@example.com"))
		require.NoError(t, w.AddUser(ctx, accounts.NewAccount{Name: "ada-2"}, ""))
		require.NoError(t, w.Accounts.Delete(ctx, "ada-2"))

		w.order("person", object{"sub": "u1", "email": "ada@example.com", "email_verified": true})
		w.signsInAs("u1", "ada-3")
		w.order("person", object{"sub": "u1", "preferred_username": "married"})
		w.signsInAs("u1", "ada-3")
		w.order("person", object{"sub": "u2", "preferred_username": "reserved"})
		w.signsInAs("u2", "reserved-2")

		// The app hears of an address only if the provider vouches for it.
		w.order("person", object{"sub": "u3", "email": "barred@example.com", "email_verified": true})
		w.signIn("u3").Says(http.StatusUnauthorized, "That address is barred.")
		w.order("person", object{"sub": "u3", "email": "barred@example.com", "email_verified": false})
		w.signsInAs("u3", "barred")

		require.NoError(t, w.Accounts.Delete(ctx, "ada-3"))
		w.signIn("u1").Says(http.StatusForbidden, "Your account here was deleted.")
		w.me(w.token("u1"), http.StatusUnauthorized, "Your account here was deleted.")

		run := func(args ...string) (string, error) {
			return w.Command(oidc.Part(oidc.Config{}), append([]string{"oidc"}, args...)...)
		}
		listed, err := run("list")
		require.NoError(t, err)
		require.Regexp(t, `\(deleted\) +`+w.issuer+` +u1\n`, listed)
		listed, err = run("list", "--json")
		require.NoError(t, err)
		require.Regexp(t, `"name": "\(deleted\)",\s+"issuer": "`+w.issuer+`",\s+"subject": "u1"`, listed)
		for problem, args := range map[string][]string{
			"has the account reserved-2; unlink it first": {"link", "ada", w.issuer, "u2"},
			`no account named "nobody"`:                   {"link", "nobody", w.issuer, "u1"},
			"is not a URL":                                {"link", "ada", "u1", w.issuer},
			"the subject must be":                         {"link", "ada", w.issuer, ""},
			"usage: club oidc link NAME":                  {"link", "ada"},
			`there is no identity "u9"`:                   {"unlink", w.issuer, "u9"},
		} {
			_, err := run(args...)
			require.ErrorContains(t, err, problem)
		}
		said, err := run("link", "ada", w.issuer, "u1")
		require.NoError(t, err)
		require.Contains(t, said, `--oidc-issuer is exactly "`+w.issuer+`"`)
		w.signsInAs("u1", "ada")
		_, err = run("unlink", w.issuer, "u1")
		require.NoError(t, err)
		w.signsInAs("u1", "married")
	})
}

func TestAClaimGrantsAdministration(t *testing.T) {
	each(t, func(t *testing.T, w world) {
		signInAmong := func(groups ...string) (admin bool) {
			w.order("person", object{"sub": "ada", "groups": groups})
			w.signsInAs("ada", "ada")
			caller, err := w.Accounts.Caller(t.Context(), "ada")
			require.NoError(t, err)
			return caller.Admin
		}
		require.False(t, signInAmong("staff", "not-admins"))
		ordinary := w.token("ada")
		require.True(t, signInAmong("staff", "admins"))
		require.True(t, w.administers(w.token("ada")))
		require.False(t, w.administers(ordinary), "each token speaks for itself")
		require.False(t, signInAmong("staff"), "though she was the last")
		require.Subset(t, w.Record("ada"), []string{"PROMOTED", "DEMOTED"})

		require.NoError(t, w.Accounts.SetAdmin(t.Context(), "ada", true))
		signInAmong("admins")
		require.True(t, signInAmong("staff"), "what an operator gave stays")
		require.True(t, w.administers(ordinary))
	})
}

// stopAt has a visitor not follow a redirect to an address with some text.
func stopAt(v *signintest.Visitor, text string) {
	v.CheckRedirect = func(r *http.Request, _ []*http.Request) error {
		if strings.Contains(r.URL.Path, text) {
			return http.ErrUseLastResponse
		}
		return nil
	}
}

func with(t *testing.T, address, name, value string) string {
	u, err := url.Parse(address)
	require.NoError(t, err)
	query := u.Query()
	query.Set(name, value)
	u.RawQuery = query.Encode()
	return u.String()
}

func TestWrongAnswersSignNobodyIn(t *testing.T) {
	each(t, func(t *testing.T, w world) {
		// begin returns a visitor, and the provider's address for them.
		begin := func(path string) (*signintest.Visitor, string) {
			v := w.Visitor()
			stopAt(v, "/auth")
			request := v.Get(path).Header.Get("Location")
			stopAt(v, "/callback")
			return v, request
		}
		answerTo := func(v *signintest.Visitor, request string) string {
			return atProvider(v, request, "ada").Header.Get("Location")
		}

		v, request := begin("/+oidc")
		answer := answerTo(v, request)
		w.Visitor().Get(answer).Says(http.StatusBadRequest, "was begun in another browser")
		other, otherRequest := begin("/+oidc")
		other.Get(answer).Says(http.StatusBadRequest, "was begun in another browser")
		otherQuery, err := url.Parse(otherRequest)
		require.NoError(t, err)
		other.Get(with(t, answer, "state", otherQuery.Query().Get("state"))).Says(http.StatusBadGateway, "invalid_grant") // by PKCE
		v.Get(with(t, answer, "iss", "https://other.example")).Says(http.StatusBadRequest, "another issuer")

		v, request = begin("/+oidc")
		v.Get(answerTo(v, with(t, request, "nonce", "another"))).Says(http.StatusBadGateway, "is for another sign-in")

		w.order("set", object{"idTokenFor": "public"})
		w.signIn("ada").Says(http.StatusBadGateway, `expected audience "club"`)
		w.order("set", object{"idTokenFor": ""})

		users, err := w.Accounts.Users(t.Context())
		require.NoError(t, err)
		require.Empty(t, users)
		w.Visitor().Post("/+oidc").Says(http.StatusMethodNotAllowed, "only GET")

		v, request = begin("/+oidc?next=//other.example/")
		answer = answerTo(v, request)
		stopAt(v, "/")
		require.Equal(t, "/club/+tokens", v.Get(answer).Header.Get("Location"))
		v.Get(answer).Says(http.StatusBadRequest, "This sign-in is over")
	})
}

func TestClients(t *testing.T) {
	t.Parallel()
	w := start(t, storetest.SQLite(t), func(c *oidc.Config) { c.ClientID, c.ClientSecret, c.Audience = "public", "", "" })
	w.signsInAs("ada", "ada")
	w.me(w.token("ada"), http.StatusUnauthorized, "Invalid token")

	w = start(t, storetest.SQLite(t), func(c *oidc.Config) { c.ClientSecret = "a mistyped secret" })
	w.signIn("ada").Says(http.StatusBadGateway, "client authentication failed (invalid_client)")
	require.NotContains(t, w.Log(), "mistyped")
}
