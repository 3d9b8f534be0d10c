package accounts_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
)

func TestCredentialsAreAlphanumeric(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		printed, err := json.Marshal(s.Token("alice", accounts.TokenOptions{}))
		require.NoError(t, err)
		require.Regexp(t, `^{"consumer_key":"personal","token":"[A-Z0-9]{20}","token_secret":"[A-Z0-9]{48}","bearer":"[A-Z0-9]{68}"}$`, string(printed))
	})
}

func TestLevels(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		s.As("alice").POST("/1.0/notes").WithFormField("ws.op", "add").WithFormField("title", "diary").WithFormField("is_secret", true).
			Expect().Status(http.StatusCreated)
		for name, want := range map[string]struct{ readSecret, write int }{
			"read_public":   {http.StatusNotFound, http.StatusForbidden},
			"WRITE_PUBLIC":  {http.StatusNotFound, http.StatusCreated},
			"Read_Private":  {http.StatusOK, http.StatusForbidden},
			"WRITE_PRIVATE": {http.StatusOK, http.StatusCreated},
		} {
			level, err := accounts.ParseLevel(name)
			require.NoError(t, err)
			client := s.WithToken("alice", accounts.TokenOptions{Level: level})
			client.GET("/1.0/notes/1").Expect().Status(want.readSecret)
			client.POST("/1.0/notes").WithFormField("ws.op", "add").WithFormField("title", name).Expect().Status(want.write)
		}
	})
}

func TestScopesConfineAToken(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		client := s.WithToken("alice", accounts.TokenOptions{Scopes: []string{"other", "identity"}})
		actsAs(whoami(client), "alice")
		client.GET("/1.0/notes").Expect().Status(http.StatusForbidden)
	})
}

func TestTokensThatCannotBeMade(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		for fault, options := range map[string]accounts.TokenOptions{
			"level: ":       {Level: "DESKTOP_INTEGRATION"},
			"description: ": {Description: strings.Repeat("é", 201)},
			"lifetime: ":    {Lifetime: -time.Hour},
			"scope: ":       {Scopes: []string{"two words"}},
		} {
			_, err := s.accounts.CreateToken(t.Context(), "alice", options)
			require.ErrorContains(t, err, fault)
		}
		_, err := s.accounts.CreateToken(t.Context(), "nobody", accounts.TokenOptions{})
		require.True(t, lazr.IsNotFound(err))
		require.Zero(t, s.count("lazr_tokens"))
	})
}

func TestExpiryAndRevocationHoldOnEveryServer(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		twin, token := s.twin(), s.Token("alice", accounts.TokenOptions{Lifetime: time.Hour})
		actsAs(twin.withBearer(token.Bearer), "alice")

		s.expire("lazr_tokens", time.Second)
		require.NoError(t, s.accounts.Prune(t.Context()))
		refused(twin.withBearer(token.Bearer), http.StatusUnauthorized, "Expired token")
		refused(twin.withPlaintext(token), http.StatusUnauthorized, "Expired token")

		s.add("bob", "")
		require.True(t, lazr.IsNotFound(s.accounts.RevokeToken(t.Context(), "bob", token.Token)))
		require.NoError(t, s.accounts.RevokeToken(t.Context(), "alice", token.Bearer))
		refused(twin.withBearer(token.Bearer), http.StatusUnauthorized, "Unknown access token")
		refused(twin.withPlaintext(token), http.StatusUnauthorized, "Unknown access token")
	})
}
