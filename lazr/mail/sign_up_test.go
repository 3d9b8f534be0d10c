package mail_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/internal/browsertest"
)

func TestSigningUpAndResettingInABrowser(t *testing.T) {
	each(t, func(t *testing.T, w world) {
		const address = "grace.brewster.murray.hopper.of.the.navy@example.com"
		b := browsertest.Start(t)
		ask := func(name string) {
			b.Inspect(name)
			b.Type("[name=email]", address)
			require.Equal(t, http.StatusOK, b.Follow("#send"))
			require.Contains(t, b.Text("[role=status]"), address)
			b.Inspect(name + "-sent")
		}
		choose := func(password string) int {
			b.Type("[name=password]", password)
			b.Type("[name=again]", password)
			return b.Follow("#finish")
		}
		b.Open(w.URL + "/+login")
		b.Inspect("mail-login")
		b.Follow("#sign-up")
		ask("sign-up")
		b.Open(w.next().link())
		b.Type("[name=name]", "Ada")
		require.Equal(t, http.StatusConflict, choose(password))
		b.Inspect("sign-up-taken")
		browsertest.Eval[string](b, `document.querySelector("[name=name]").value = "grace"`)
		require.Equal(t, http.StatusOK, choose(password))
		require.Equal(t, "grace", b.Text("header .user"))

		b.Follow("header button")
		b.Follow("#forgot")
		ask("reset")
		link := w.next().link()
		b.Open(link)
		b.Inspect("reset-password")
		require.Equal(t, http.StatusOK, choose(newPassword))
		require.Equal(t, "grace", b.Text("header .user"))
		w.signIn("grace", newPassword).Says(http.StatusOK, "Signed in as grace")

		require.Equal(t, http.StatusGone, b.Open(link))
		b.Inspect("reset-spent")
	})
}

func TestSigningUp(t *testing.T) {
	each(t, func(t *testing.T, w world) {
		w.add("gone", "", "")
		require.NoError(t, w.Accounts.Delete(t.Context(), "gone"))
		expired := w.linkFor("/+sign-up", "bob@example.com")
		w.age(2 * time.Hour)
		link, spare := w.linkFor("/+sign-up", "Bob@example.com"), w.linkFor("/+sign-up", "bob@example.com")
		w.age(23 * time.Hour)
		w.finish(expired, "bob").Says(http.StatusGone, "has expired")
		require.Equal(t, 1, w.count("lazr_accounts"), "nothing is made before the link is followed")

		w.finish(link, "ada").Says(http.StatusConflict, "already an account named")
		w.finish(link, "gone").Says(http.StatusConflict, "never used again")
		w.finish(link, "reserved").Says(http.StatusBadRequest, "That name is reserved.")
		require.NotContains(t, w.finish(link, `"><b>`).Says(http.StatusBadRequest, "lower-case letters").Body, "<b>")
		w.finish(link, "bob", "again", "another").Says(http.StatusBadRequest, "the same way twice")
		w.finish(link, "bob", "password", "", "again", "").Says(http.StatusBadRequest, "at least 8 characters")
		w.finish(strings.Replace(link, "+sign-up", "+reset-password", 1), "ada").Says(http.StatusGone, "has been used")
		w.finish(w.linkFor("/+sign-up", "barred@example.com"), "eve").Says(http.StatusUnauthorized, "That address is barred.")

		w.finish(link, "bob", "email", "ada@example.com").Says(http.StatusOK, "Signed in as bob")
		w.signIn("bob", newPassword).Says(http.StatusOK, "Signed in as bob")
		require.Equal(t, []string{"ADDED", "PASSWORD_SET", "SIGNED_IN By a link in mail.", "SIGNED_IN"}, w.Record("bob"))
		w.finish(spare, "bob2").Says(http.StatusGone, "has been used")
		require.NoError(t, w.Accounts.Delete(t.Context(), "bob"))
		w.finish(link, "bob2").Says(http.StatusGone, "has been used")
	})
}

func TestOnlyTheMailSaysThatAnAddressHasAnAccount(t *testing.T) {
	each(t, func(t *testing.T, w world) {
		known, unknown := w.ask("/+sign-up", "ada@example.com").Says(http.StatusOK, "on its way"), w.ask("/+sign-up", "bob@example.com")
		require.Equal(t, strings.ReplaceAll(known.Body, "ada@", "bob@"), unknown.Body)
		l := w.next()
		require.Equal(t, "You already have an account at Café club", l.subject)
		require.Contains(t, l.body, "    ada\r\n")
		require.Equal(t, w.URL+"/+login", l.link())
		require.NotContains(t, l.body, "token")
	})
}

func TestALinkWorksOnceAmongRivals(t *testing.T) {
	each(t, func(t *testing.T, w world) {
		link := w.linkFor("/+sign-up", "bob@example.com")
		var rivals sync.WaitGroup
		statuses := make([]int, 4)
		for i := range statuses {
			rivals.Go(func() { statuses[i] = w.finish(link, fmt.Sprint("bob", i)).Status })
		}
		rivals.Wait()
		require.ElementsMatch(t, []int{http.StatusOK, http.StatusGone, http.StatusGone, http.StatusGone}, statuses)
		require.Equal(t, 2, w.count("lazr_accounts"))
	})
}

func TestOnlyOneBareAddressIsTaken(t *testing.T) {
	each(t, func(t *testing.T, w world) {
		for _, email := range []string{
			"", "bob", "bob@example.com, eve@example.com", "Bob <bob@example.com>", "bob@example.com\r\nBcc: eve@example.com", `"a b"@example.com`,
			"bob\x00@example.com", "bob\xff@example.com", strings.Repeat("b", 250) + "@example.com",
		} {
			w.ask("/+sign-up", email).Says(http.StatusBadRequest, "Must be one address")
		}
		forger := w.Visitor()
		forger.Header.Set("Origin", "http://127.0.0.1:1")
		forger.Post("/+sign-up", "email", "bob@example.com").Says(http.StatusForbidden, "another site")
		require.Zero(t, w.count("lazr_mail_links"))
		require.Zero(t, w.unread())
	})
}
