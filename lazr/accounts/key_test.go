package accounts_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
)

func TestAnotherKeyServesButOpensNothingOld(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		old := s.Token("alice", accounts.TokenOptions{})
		session := signIn(s.visitor(), "alice", password).Expect().Raw().Cookies()[0] //nolint:bodyclose // httpexpect closes it
		require.NotContains(t, s.twin().Log(), "server key")

		other := open(t, app.Options{DB: s.Options.DB})
		require.Contains(t, other.Log(), "another server key")
		require.Contains(t, other.twin().Log(), "tokens=1 passwords=1")
		actsAs(whoami(other.Anonymous()), "")
		refused(other.withBearer(old.Bearer), http.StatusUnauthorized, "Invalid token")
		refused(other.withPlaintext(old), http.StatusUnauthorized, "Invalid token")
		signIn(other.visitor(), "alice", password).Expect().Status(http.StatusForbidden)

		other.add("bob", password)
		renamed := signIn(other.visitor(), "bob", password).Expect().Raw().Cookies()[0].Name //nolint:bodyclose // likewise
		actsAs(whoamiByCookie(other.Anonymous()).WithCookie(renamed, session.Value), "")
		actsAs(whoamiByCookie(s.Anonymous()).WithCookie(session.Name, session.Value), "alice")

		actsAs(whoami(other.As("alice")), "alice")
		require.NoError(t, other.accounts.SetPassword(t.Context(), "alice", password))
		other.signedIn("alice").GET("/+tokens").Expect().Body().Contains("Ended by a new server key")
		require.NoError(t, other.accounts.RevokeToken(t.Context(), "alice", old.Token))
		require.NotContains(t, other.twin().Log(), "server key", "nothing of the old key is left")
	})
}

func TestTheDatabaseHoldsNoSecret(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		token, pending := s.Token("alice", accounts.TokenOptions{}), s.requestToken("tool", "oob")
		secrets := []string{password, s.Options.Secret, token.TokenSecret, strings.TrimPrefix(token.Bearer, token.Token), pending.TokenSecret}
		for _, cookie := range signIn(s.visitor(), "alice", password).Expect().Raw().Cookies() { //nolint:bodyclose // httpexpect closes it
			secrets = append(secrets, cookie.Value)
		}
		signIn(s.visitor(), password, "typed into the wrong field").Expect().Status(http.StatusForbidden)

		var dump strings.Builder
		for _, table := range []string{"accounts", "tokens", "request_tokens", "sessions", "guesses", "server_keys"} {
			var rows []map[string]any
			require.NoError(t, s.Instance.DB.Bun(t.Context()).NewSelect().Table("lazr_"+table).Scan(t.Context(), &rows))
			require.NotEmpty(t, rows, table)
			fmt.Fprintf(&dump, "%s", rows)
		}
		require.Contains(t, dump.String(), "$argon2id$v=19$m=19456,t=2,p=1$")
		for _, secret := range secrets {
			require.NotContains(t, dump.String()+s.Log(), secret)
		}
	})
}
