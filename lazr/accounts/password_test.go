package accounts_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
)

func TestSetPasswordEndsSessionsButNotTokens(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		s.add("bob", password)
		alice, bob, script := s.signedIn("alice"), s.signedIn("bob"), s.As("alice")
		require.NoError(t, s.accounts.SetPassword(t.Context(), "alice", "caf\u00e9 au lait"))

		actsAs(whoamiByCookie(alice), "")
		actsAs(whoamiByCookie(bob), "bob")
		actsAs(whoami(script), "alice")
		signIn(alice, "alice", password).Expect().Status(http.StatusForbidden)
		signIn(alice, "alice", "cafe\u0301 au lait").Expect().Status(http.StatusSeeOther)
	})
}

func TestPasswordsThatCannotBeSet(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		for _, bad := range []string{"", "ééééééé", strings.Repeat("x", 1001), "two\nlines here", "not \xff UTF-8"} {
			require.ErrorContains(t, s.accounts.SetPassword(t.Context(), "alice", bad), "password: Must be", bad)
		}
		require.True(t, lazr.IsNotFound(s.accounts.SetPassword(t.Context(), "nobody", password)))
		s.signedIn("alice")
	})
}

func TestEveryFailureToSignInReadsTheSame(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		s.add("robot", "")
		s.add("damaged", "")
		s.execute("UPDATE lazr_accounts SET password_hash = '$argon2id$v=19$m=8,t=0,p=0$c2FsdA$' WHERE name = 'damaged'")
		for name, guess := range map[string]string{"alice": "wrong", "robot": "", "damaged": "", "nobody": password, "a\x00": password} {
			answer := signIn(s.visitor(), name, guess).Expect().Status(http.StatusForbidden)
			answer.Body().Contains("The name or the password is wrong.")
			answer.Cookies().IsEmpty()
		}
	})
}
