package accounts_test

import (
	"net/http"
	"net/url"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
)

func TestAWrongRedirectOrClientLeadsNowhere(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		c, alice := s.application(accounts.NewApplication{Name: "Site", RedirectURIs: []string{"https://app.test/cb?kept=a%20b", loopbackURI}}).at(s.twin()), s.signedIn("alice")
		for change, why := range map[string]string{
			"redirect_uri=https://app.test/cb":  "has not registered the redirect_uri",
			"redirect_uri=" + loopbackURI + "/": "has not registered the redirect_uri",
			"redirect_uri=":                     "sent no redirect_uri, and has registered 2",
			"redirect_uri=a&redirect_uri=b":     "at most one redirect_uri",
			"client_id=%00":                     "There is no application",
		} {
			c.ask(alice, change).Status(http.StatusBadRequest).Body().Contains(why)
			c.decide(alice, approveAll, change).Status(http.StatusBadRequest)
		}
		require.Zero(t, s.count("lazr_authorizations"))
		c.decide(alice, approveAll, "redirect_uri="+url.QueryEscape("https://app.test/cb?kept=a%20b")).Header("Location").HasPrefix("https://app.test/cb?kept=a%20b&code=")
	})
}

func TestOtherMistakesGoBackToTheApplication(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		c, alice := s.nativeApp(), s.signedIn("alice")
		for change, code := range map[string]string{
			"response_type=token": "unsupported_response_type", "response_type=": "invalid_request", "response_mode=fragment": "invalid_request",
			"code_challenge=": "invalid_request", "code_challenge=short": "invalid_request", "code_challenge_method=plain": "invalid_request", "code_challenge_method=": "invalid_request",
			"scope=a&scope=b": "invalid_request", "scope=openid": "invalid_scope", "resource=https://other.test/1.0": "invalid_target",
		} {
			back := c.sentBack(c.ask(alice, change))
			require.NotEmpty(t, back.Get("error_description"))
			back.Del("error_description")
			require.Equal(t, url.Values{"error": {code}, "state": {"kept"}, "iss": {s.URL}}, back, change)
			c.ask(s.visitor(), change).Status(http.StatusBadRequest).Body().Contains(`href="` + loopbackURI + "?error=" + code)
		}
	})
}

func TestOnlyAUserOnOurPageApprovesAndOnlyWhatWasAsked(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		c := s.application(accounts.NewApplication{Name: "<b>Reader", RedirectURIs: []string{loopbackURI}, Level: accounts.ReadPrivate})
		alice := s.signedIn("alice")
		c.ask(alice, "scope=offline_access").Status(http.StatusOK).Body().Contains("&lt;b&gt;Reader").Contains("READ_PUBLIC").Contains("READ_PRIVATE").NotContains("WRITE_")
		c.decide(alice, approveAll).Status(http.StatusBadRequest)
		const approve = "decision=approve&level=READ_PRIVATE"
		c.decide(alice, approve, "scope=READ_PUBLIC").Status(http.StatusBadRequest)
		c.ask(alice, approve).Status(http.StatusOK)
		c.decide(alice, "", approve).Status(http.StatusBadRequest)
		c.decide(s.As("alice"), approve).Header("Location").HasPrefix("/+login")
		withForm(alice.POST("/+oauth/authorize").WithQueryString(c.codeRequest()), approve).WithHeader("Sec-Fetch-Site", "cross-site").Expect().Status(http.StatusForbidden)
		require.Zero(t, s.count("lazr_authorizations"))
	})
}

func TestATokenWorksOnlyAtItsResource(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		c, alice, twin := s.nativeApp(), s.signedIn("alice"), s.twin()
		version, tools := "resource="+s.URL+"/1.0/", "resource="+s.URL+"/1.0/%2Bmcp"
		code := c.code(alice, version)
		for _, resource := range []string{s.URL, s.URL + "/1.0/notes", s.URL + "/1.0?a", s.URL + "0/1.0", "https://other.test/1.0", "/1.0"} {
			failsWith(c.redeem(code, "resource="+url.QueryEscape(resource)), "invalid_target", "resource: ")
		}
		held := granted(c.redeem(code))
		actsAs(twin.withBearer(held.Access), "alice")
		twin.Anonymous().GET("/metrics").WithHeader("Authorization", "Bearer "+held.Access).Expect().Status(http.StatusUnauthorized).Body().Contains("Wrong audience")

		held = granted(c.refresh(held, tools))
		refused(twin.withBearer(held.Access), http.StatusUnauthorized, "Wrong audience. The token is only for /1.0/+mcp.")
		actsAs(twin.withBearer(granted(c.refresh(held)).Access), "alice")
		failsWith(c.refresh(granted(c.redeem(c.code(alice, tools))), version), "invalid_target", "The user approved only")
	})
}
