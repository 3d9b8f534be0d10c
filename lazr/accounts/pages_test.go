package accounts_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"
)

func TestPagesAreNotStoredOrFramed(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		alice := s.signedIn("alice")
		for _, request := range []*httpexpect.Request{
			s.visitor().GET("/+login"), alice.GET("/+tokens"), alice.GET("/+authorize-token"), alice.PUT("/+logout"),
			alice.GET("/+authorize-token").WithQuery("oauth_token", s.requestToken("tool", "").Token),
		} {
			page := request.Expect()
			page.Header("Cache-Control").IsEqual("no-store")
			page.Header("X-Frame-Options").IsEqual("DENY")
			page.Header("Content-Security-Policy").HasPrefix("default-src 'none';").Contains("form-action 'self';").Contains("frame-ancestors 'none'")
			page.Header("Access-Control-Allow-Origin").IsEmpty()
			page.Body().Contains(`href="/+apidoc/"`).NotContains("<script")
		}
	})
}

func TestFormsFromAnotherOriginDoNothing(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		alice, pending := s.signedIn("alice"), s.requestToken("tool", "")
		for _, header := range [][2]string{{"Origin", "http://127.0.0.1:1"}, {"Origin", "null"}, {"Sec-Fetch-Site", "same-site"}} {
			for _, request := range []*httpexpect.Request{
				signIn(s.visitor(), "alice", password), alice.POST("/+logout"),
				alice.POST("/+tokens").WithFormField("level", "WRITE_PRIVATE"), decide(alice, pending.Token, "approve", "WRITE_PRIVATE"),
			} {
				request.WithHeader(header[0], header[1]).Expect().Status(http.StatusForbidden).Body().Contains("sent from another site")
			}
		}
		require.Equal(t, []int{1, 0}, []int{s.count("lazr_sessions"), s.count("lazr_tokens")})
		refused(s.exchange(pending, ""), http.StatusUnauthorized, "Request token has not yet been reviewed.")
	})
}

func TestAnUnreadableFormSaysWhy(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		signIn(s.visitor(), "alice", strings.Repeat("x", 1<<17)).Expect().Status(http.StatusBadRequest).Body().Contains("too large")
	})
}
