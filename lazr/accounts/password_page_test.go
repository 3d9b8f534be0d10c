package accounts_test

import (
	"context"
	"net/http"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/internal/browsertest"
)

func changePassword(visitor *httpexpect.Expect, current, next, again string) *httpexpect.Response {
	return visitor.POST("/+password").WithForm(map[string]string{"current": current, "new": next, "again": again}).Expect()
}

func TestChangingAPassword(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		here, elsewhere, token := s.signedIn("alice"), s.signedIn("alice"), s.Token("alice", accounts.TokenOptions{})
		changePassword(here, password, "a new password", "a new pasword").Status(http.StatusBadRequest).Body().Contains("the same way twice")
		changePassword(here, password, "short", "short").Status(http.StatusBadRequest).Body().Contains("at least 8 characters")
		actsAs(whoamiByCookie(elsewhere), "alice")

		changePassword(here, password, "a new password", "a new password").Status(http.StatusSeeOther)
		actsAs(whoamiByCookie(here), "alice")
		actsAs(whoamiByCookie(elsewhere), "")
		actsAs(s.withBearer(token.Bearer), "alice")
		signIn(elsewhere, "alice", "a new password").Expect().Status(http.StatusSeeOther)

		changePassword(here, password, password, password).Status(http.StatusForbidden).Body().Contains("The current password is wrong.")
		s.repeatGuesses(5)
		changePassword(here, "a new password", password, password).Status(http.StatusTooManyRequests).Header("Retry-After").NotEmpty()
	})
}

func TestCheckPasswordSharesTheThrottle(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		caller, err := s.accounts.CheckPassword(t.Context(), "alice", password)
		require.NoError(t, err)
		require.Equal(t, "alice", caller.Name)
		require.ErrorContains(t, s.Instance.DB.Write(t.Context(), func(ctx context.Context) error {
			_, err := s.accounts.CheckPassword(ctx, "alice", password)
			return err
		}), "was called in a transaction")

		_, err = s.accounts.CheckPassword(t.Context(), "alice", "wrong")
		require.Equal(t, http.StatusForbidden, statusOf(err))
		s.repeatGuesses(100)
		_, err = s.accounts.CheckPassword(t.Context(), "alice", password)
		require.Equal(t, http.StatusTooManyRequests, statusOf(err))
		signIn(s.visitor(), "alice", password).Expect().Status(http.StatusTooManyRequests)
	})
}

func TestChangingAPasswordInABrowser(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		token, b := s.Token("alice", accounts.TokenOptions{}), browsertest.Start(t)
		b.Open(s.URL + "/+password")
		signInWith(b, "alice")
		b.Click("[name=revoke]")
		change := func(current string) int {
			b.Type("[name=current]", current)
			b.Type("[name=new]", "a new password")
			b.Type("[name=again]", "a new password")
			return b.Follow("#change")
		}
		require.Equal(t, http.StatusForbidden, change("wrong"))
		inspect(t, b, "password")
		require.Equal(t, http.StatusOK, change(password))
		inspect(t, b, "password-changed")
		refused(s.withBearer(token.Bearer), http.StatusUnauthorized, "Unknown access token")
	})
}
