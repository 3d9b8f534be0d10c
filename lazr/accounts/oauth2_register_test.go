package accounts_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"
)

func (s site) register(metadata string) *httpexpect.Response {
	return s.Anonymous().POST("/+oauth/register").WithHeader("Content-Type", "application/json").WithBytes([]byte(metadata)).Expect()
}

func (s site) registered(metadata string) application {
	c := application{site: s}
	s.register(metadata).Status(http.StatusCreated).JSON().Decode(&c.ClientCredentials)
	return c
}

const strangersSite = `{"client_name": "Stranger", "redirect_uris": ["https://app.test/cb"], "logo_uri": "ignored"}`

func TestRegistrationIsClosedByDefault(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		s.register(strangersSite).Status(http.StatusNotFound).Body().Contains("operator")
		s.Anonymous().GET("/.well-known/oauth-authorization-server").Expect().JSON().Object().NotContainsKey("registration_endpoint")
	})
}

func TestBadRegistrations(t *testing.T) {
	eachOpen(t, func(t *testing.T, s site) {
		const uris = `{"redirect_uris": ["https://app.test/"], `
		for metadata, cause := range map[string]string{
			`[]`: "The body cannot be a JSON array", `{`: "could not be read", `{"redirect_uris": "a"}`: "redirect_uris cannot be a JSON string",
			uris + `"grant_types": ["authorization_code", "client_credentials"]}`: "not client_credentials",
			uris + `"grant_types": ["refresh_token"]}`:                            "grant_types: Must have",
			uris + `"response_types": ["token"]}`:                                 "response_types",
			uris + `"token_endpoint_auth_method": "private_key_jwt"}`:             "token_endpoint_auth_method",
			uris + `"client_name": "a\u0000"}`:                                    "client_name: Must be one line",
		} {
			failsWith(s.register(metadata), "invalid_client_metadata", cause)
		}
		failsWith(s.register(`{}`), "invalid_redirect_uri", "needs one")
		failsWith(s.register(`{"redirect_uris": ["http://app.test/"]}`), "invalid_redirect_uri", "must be https")
		require.Zero(t, s.count("lazr_applications"))
	})
}

func TestNobodyVouchesForAStranger(t *testing.T) {
	eachOpen(t, func(t *testing.T, s site) {
		const own = "redirect_uri=https://app.test/cb"
		c, alice := s.registered(strangersSite), s.signedIn("alice")
		c.ask(alice, own).Body().Contains("It chose that name for itself")
		c.ask(alice, own, "scope=wrong").Status(http.StatusBadRequest).Body().Contains(`href="https://app.test/cb?error=invalid_scope`)
		c.decide(alice, "decision=refuse", own).Status(http.StatusOK).Body().Contains(`href="https://app.test/cb?error=access_denied`)
		held := granted(c.redeem(c.code(alice, own), own))

		for range 50 {
			s.registered(`{"grant_types": ["` + deviceGrant + `"], "token_endpoint_auth_method": "none"}`)
		}
		s.register(strangersSite).Status(http.StatusTooManyRequests).Body().Contains("50 applications waiting")
		s.execute("UPDATE lazr_applications SET expires = ? WHERE expires IS NOT NULL", time.Now().Add(-time.Second))
		require.NoError(t, s.accounts.Prune(t.Context()))
		require.Equal(t, 1, s.count("lazr_applications"))
		granted(c.refresh(held))
	})
}
