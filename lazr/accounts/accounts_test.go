package accounts_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
)

func TestAShortKeyIsRefused(t *testing.T) {
	_, err := accounts.New(nil, accounts.Config{Secret: "short"})
	require.EqualError(t, err, "the server key has 5 characters; it needs at least 32")
}

func TestPruneRemovesOnlyWhatHasExpired(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		s.signedIn("alice")
		signIn(s.visitor(), "alice", "wrong").Expect().Status(http.StatusForbidden)
		s.requestToken("tool", "")
		actsAs(whoami(s.signing(s.Token("alice", accounts.TokenOptions{Lifetime: time.Hour}), nil)), "alice")
		tables := []string{"lazr_sessions", "lazr_guesses", "lazr_request_tokens", "lazr_nonces", "lazr_tokens"}

		require.NoError(t, s.accounts.Prune(t.Context()))
		for _, table := range tables {
			require.Equal(t, 1, s.count(table), table)
			s.expire(table, 31*24*time.Hour)
		}
		lasting := s.Token("alice", accounts.TokenOptions{})
		require.NoError(t, s.accounts.Prune(t.Context()))
		actsAs(s.withBearer(lasting.Bearer), "alice")
		require.NoError(t, s.accounts.RevokeToken(t.Context(), "alice", lasting.Token))
		for _, table := range tables {
			require.Zero(t, s.count(table), table)
		}
	})
}
