package accounts_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/gavv/httpexpect/v2"
)

func TestAReviewOffersOnlyWhatCanBeGiven(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		alice, tool, computer := s.signedIn("alice"), s.requestToken("<b>tool</b>", "").Token, s.requestToken(desktop, "").Token
		alice.GET("/+authorize-token").WithQuery("oauth_token", tool).WithQueryString("allow_permission=READ_PUBLIC&allow_permission=READ_PRIVATE").
			Expect().Status(http.StatusOK).Body().Contains("READ_PUBLIC").Contains("READ_PRIVATE").NotContains("WRITE_").Contains("&lt;b&gt;tool")
		alice.GET("/+authorize-token").WithQuery("oauth_token", tool).WithQuery("allow_permission", "DESKTOP_INTEGRATION").Expect().Status(http.StatusBadRequest)
		alice.GET("/+authorize-token").WithQuery("oauth_token", computer).Expect().Body().Contains("DESKTOP_INTEGRATION").NotContains("_PRIVATE")

		decide(alice, tool, "approve", "DESKTOP_INTEGRATION").Expect().Status(http.StatusBadRequest)
		decide(alice, computer, "approve", "WRITE_PRIVATE").Expect().Status(http.StatusBadRequest)
		decide(alice, tool, "", "READ_PUBLIC").Expect().Status(http.StatusBadRequest)
		decide(alice, tool, "approve", "READ_PUBLIC").WithFormField("lifetime", "-1h").Expect().Status(http.StatusBadRequest)
		decide(alice, tool, "approve", "READ_PUBLIC").Expect().Status(http.StatusOK)
	})
}

func TestARequestIsReviewedOnceByAUser(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		alice, pending, late := s.signedIn("alice"), s.requestToken("tool", "").Token, s.requestToken("tool", "").Token
		for _, client := range []*httpexpect.Expect{s.Anonymous(), s.As("alice")} { // a token cannot approve another
			decide(client, pending, "approve", "WRITE_PRIVATE").Expect().Status(http.StatusSeeOther).Header("Location").HasPrefix("/+login?next=")
		}
		decide(alice, pending, "refuse", "").Expect().Status(http.StatusOK)
		decide(alice, pending, "approve", "READ_PUBLIC").Expect().Status(http.StatusConflict)
		s.expire("lazr_request_tokens", time.Second)
		for _, token := range []string{late, "", "\x00"} {
			decide(alice, token, "approve", "READ_PUBLIC").Expect().Status(http.StatusNotFound)
		}
	})
}

func TestOnlyAnApprovalGoesToTheCallback(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		const callback = "https://example.test/done"
		alice := s.signedIn("alice")
		decide(alice, s.requestToken("tool", callback).Token, "refuse", "").Expect().Status(http.StatusOK).Body().NotContains("verifier")
		decide(alice, s.requestToken("tool", "").Token, "approve", "READ_PUBLIC").WithQuery("oauth_callback", callback).
			Expect().Status(http.StatusOK).Body().NotContains("example.test")
		decide(alice, s.requestToken("tool", callback).Token, "approve", "READ_PUBLIC").WithQuery("oauth_callback", "https://other.test/").
			Expect().Status(http.StatusSeeOther).Header("Location").HasPrefix(callback + "?oauth_token=")
	})
}
