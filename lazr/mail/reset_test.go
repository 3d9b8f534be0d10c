package mail_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/mail"
)

const resetPath = "/+reset-password"

func TestResetting(t *testing.T) {
	each(t, func(t *testing.T, w world) {
		w.add("bob", password, "bob@example.com")
		old, bearer := w.Visitor(), w.Servers[0].Token("ada", accounts.TokenOptions{}).Bearer
		old.Post("/+login", "name", "ada", "password", password).Says(http.StatusOK, "Signed in as ada")

		forger := w.Visitor()
		forger.Header.Set("Host", "evil.example")
		forger.Header.Set("X-Forwarded-Host", "evil.example")
		forger.Post(resetPath, "email", " ADA@example.com ").Says(http.StatusOK, "on its way")
		l := w.next()
		require.Equal(t, "ada@example.com", l.to)
		require.Equal(t, "Reset your password for Café club", l.subject)
		from, err := l.header.AddressList("From")
		require.NoError(t, err)
		require.Equal(t, sender, from[0].Name+" <"+from[0].Address+">")
		require.True(t, strings.HasPrefix(l.link(), w.URL+resetPath+"?token="), l.body)
		link, spare := l.link(), w.linkFor(resetPath, "ada@example.com")

		w.Visitor().Get(link).Says(http.StatusOK, `value="ada"`) // as a scanner would
		w.Visitor().Get(link[:len(link)-1]).Says(http.StatusGone, "is incomplete")
		w.finish(link, "bob").Says(http.StatusBadRequest, "not for that account")
		w.finish(link, "ada").Says(http.StatusOK, "Signed in as ada")
		require.Empty(t, old.Name())
		w.signIn("ada", password).Says(http.StatusForbidden, "password is wrong")
		w.signIn("ada", newPassword).Says(http.StatusOK, "Signed in as ada")
		w.finish(link, "ada").Says(http.StatusGone, "has been used")
		w.finish(spare, "ada").Says(http.StatusGone, "has been used")

		_, err = w.Accounts.AuthenticateBearer(t.Context(), bearer)
		require.NoError(t, err)
		w.finish(w.linkFor(resetPath, "ada@example.com"), "ada", "revoke", "on").Says(http.StatusOK, "You have no tokens.")
		_, err = w.Accounts.AuthenticateBearer(t.Context(), bearer)
		require.ErrorContains(t, err, "Unknown access token")
	})
}

func TestWhatEndsALink(t *testing.T) {
	each(t, func(t *testing.T, w world) {
		run := func(args ...string) error {
			_, err := w.Command(mail.Part(mail.Config{}), args...)
			return err
		}
		for name, change := range map[string]func(name string) error{
			"expired":  func(string) error { w.age(61 * time.Minute); return nil },
			"disabled": func(name string) error { return w.Accounts.Disable(t.Context(), name) },
			"deleted":  func(name string) error { return w.Accounts.Delete(t.Context(), name) },
			"changed":  func(name string) error { return w.Accounts.SetPassword(t.Context(), name, password) },
			"moved":    func(name string) error { return run("mail", "set", name, "elsewhere@example.com") },
			"unset":    func(name string) error { return run("mail", "unset", name) },
		} {
			w.add(name, password, name+"@example.com")
			link := w.linkFor(resetPath, name+"@example.com")
			require.NoError(t, change(name))
			w.finish(link, name).Says(http.StatusGone, "has been used, has expired")
		}
		require.Contains(t, w.Record("moved"), "SIGN_IN_CHANGED Mail goes to elsewhere@example.com.")
		require.ErrorContains(t, run("mail", "set", "nobody", "a@example.com"), `no account named "nobody"`)
		require.ErrorContains(t, run("mail", "set", "ada", "ada"), "Must be one address")
		require.ErrorContains(t, run("user", "add", "bob", "--email", "bob"), "Must be one address")
		listed, err := w.Command(mail.Part(mail.Config{}), "mail", "list")
		require.NoError(t, err)
		require.Regexp(t, `\nmoved +elsewhere@example.com\n$`, listed)
		listed, err = w.Command(mail.Part(mail.Config{}), "mail", "list", "--json")
		require.NoError(t, err)
		require.Regexp(t, `"name": "moved",\s+"address": "elsewhere@example.com"`, listed)
	})
}

func TestAResetTellsNothingOfWhoHasAnAccount(t *testing.T) {
	each(t, func(t *testing.T, w world) {
		w.add("disabled", password, "disabled@example.com")
		require.NoError(t, w.Accounts.Disable(t.Context(), "disabled"))
		w.add("passwordless", "", "passwordless@example.com")
		w.add("unknown", password, "unknown@example.com") // to the mail server
		w.add("kim", password, "kim@example.com")

		known := w.ask(resetPath, "ada@example.com").Says(http.StatusOK, "on its way")
		for _, name := range []string{"nobody", "disabled", "passwordless", "unknown", "\u212Aim"} { // the last has a Kelvin sign
			require.Equal(t, strings.ReplaceAll(known.Body, "ada@", name+"@"), w.ask(resetPath, name+"@example.com").Says(http.StatusOK, "").Body)
		}
		require.Equal(t, "ada@example.com", w.next().to)
		require.Zero(t, w.unread())
		require.Contains(t, w.Log(), "no such mailbox")
	})
}

func TestAnAddressWithTwoAccounts(t *testing.T) {
	each(t, func(_ *testing.T, w world) {
		w.add("ada-admin", password, "ada@example.com")
		w.add("ada-robot", "", "ada@example.com")
		link := w.linkFor(resetPath, "ada@example.com")
		w.Visitor().Get(link).Says(http.StatusOK, "<option>ada</option><option>ada-admin</option></select>")
		w.finish(link, "ada-robot").Says(http.StatusBadRequest, "not for that account")
		w.finish(link, "ada-admin").Says(http.StatusOK, "Signed in as ada-admin")
		w.signIn("ada", password).Says(http.StatusOK, "Signed in as ada")
	})
}
