package accounts_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
)

func TestAUseIsWrittenOnlyNowAndThen(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		token := s.Token("alice", accounts.TokenOptions{})
		lastUsed := func() *time.Time {
			tokens, err := s.accounts.Tokens(t.Context(), "alice")
			require.NoError(t, err)
			return tokens[0].LastUsed
		}
		forged := token
		forged.TokenSecret = "guess"
		refused(s.withPlaintext(forged), http.StatusUnauthorized, "Invalid signature")
		require.Nil(t, lastUsed())

		actsAs(s.withPlaintext(token), "alice")
		first := lastUsed()
		require.NotNil(t, first)
		actsAs(s.withBearer(token.Bearer), "alice")
		require.Equal(t, first, lastUsed())

		s.execute("UPDATE lazr_tokens SET last_used = ?", first.Add(-6*time.Minute))
		actsAs(s.withBearer(token.Bearer), "alice")
		require.True(t, lastUsed().After(*first))
	})
}
