package accounts_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestRequestTokensThatAreRefused(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		for _, callback := range []string{
			"javascript:alert(1)", "/path", "https://", "https://:80", "ftp://example.test/", "https://example.com@example.test/",
			"https://exämple.test/", "https://ex%C3%A4mple.test/", "https://example.test/ a", "https://example.test/" + strings.Repeat("a", 2000),
		} {
			refused(s.askForToken("tool", callback), http.StatusBadRequest, "oauth_callback: Must be")
		}
		refused(s.askForToken(desktop, "oob"), http.StatusBadRequest, "oauth_callback: A system-wide")
		refused(s.askForToken("", ""), http.StatusUnauthorized, "oauth_consumer_key: Required")
		refused(s.askForToken("two\nlines", ""), http.StatusBadRequest, "oauth_consumer_key: Must be one line")
		refused(s.askForToken(strings.Repeat("a", 1<<17), ""), http.StatusRequestEntityTooLarge, "The request body is over")
		refused(s.Anonymous().POST("/+request-token").WithQueryString("oauth_consumer_key=a&oauth_signature_method=PLAINTEXT"), http.StatusUnauthorized, "Invalid signature.")
		s.Anonymous().GET("/+request-token").Expect().Status(http.StatusMethodNotAllowed).Header("Allow").IsEqual("POST")
		require.Zero(t, s.count("lazr_request_tokens"))
	})
}

// fillWaiting leaves the database as if a network had asked for many request tokens.
func (s site) fillWaiting(network string, count int, expires time.Time) {
	s.execute(`WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ?1)
		INSERT INTO lazr_request_tokens (key, consumer, callback, network, expires, level, lifetime)
		SELECT ?0 || n, 'tool', '', ?0, ?2, '', 0 FROM numbers`, network, count, expires)
}

func TestOneNetworksRequestTokensAreBounded(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		s.fillWaiting("127.0.0.1/32", 199, time.Now().Add(time.Hour))
		s.requestToken("tool", "")
		refused(s.askForToken("tool", ""), http.StatusTooManyRequests, "Your address has 200 request tokens waiting.")
		s.askForToken("tool", "").WithHeader("X-Forwarded-For", "192.0.2.1").Expect().Status(http.StatusOK)
		s.expire("lazr_request_tokens", time.Second)
		s.requestToken("tool", "")
	})
}

func TestTheOldestUnreviewedRequestTokensGiveWay(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		approved, oldest := s.requestToken("tool", ""), s.requestToken("tool", "")
		decide(s.signedIn("alice"), approved.Token, "approve", "READ_PUBLIC").Expect().Status(http.StatusOK)
		s.fillWaiting("many networks", 9999, time.Now().Add(2*time.Hour))

		newest := s.requestToken("tool", "")
		require.Equal(t, 10000+1, s.count("lazr_request_tokens"))
		refused(s.exchange(oldest, ""), http.StatusUnauthorized, "Unknown request token.")
		refused(s.exchange(newest, ""), http.StatusUnauthorized, "Request token has not yet been reviewed.")
		s.exchange(approved, "").Expect().Status(http.StatusOK)
	})
}
