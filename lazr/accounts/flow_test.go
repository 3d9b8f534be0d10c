package accounts_test

import (
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/dghubble/oauth1"
	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
)

const desktop = "System-wide: Debian GNU/Linux (workstation)"

// askForToken posts as launchpadlib does, with no Content-Type.
func (s site) askForToken(consumer, callback string) *httpexpect.Request {
	params := plaintext(accounts.Credentials{ConsumerKey: consumer})
	params.Del("oauth_token")
	if callback != "" {
		params.Set("oauth_callback", callback)
	}
	return s.Anonymous().POST("/+request-token").WithBytes([]byte(params.Encode()))
}

func (s site) requestToken(consumer, callback string) accounts.Credentials {
	s.t.Helper()
	return s.credentialsIn(s.askForToken(consumer, callback), consumer)
}

func (s site) exchange(pending accounts.Credentials, verifier string) *httpexpect.Request {
	return s.Anonymous().POST("/+access-token").WithHeader("Authorization", inHeader(plaintext(pending))).WithFormField("oauth_verifier", verifier)
}

func (s site) credentialsIn(request *httpexpect.Request, consumer string) accounts.Credentials {
	s.t.Helper()
	answer := request.Expect().Status(http.StatusOK)
	answer.Header("Cache-Control").IsEqual("no-store")
	form, err := url.ParseQuery(answer.Body().NotHasSuffix("\n").Raw())
	require.NoError(s.t, err)
	return accounts.Credentials{ConsumerKey: consumer, Token: form.Get("oauth_token"), TokenSecret: form.Get("oauth_token_secret")}
}

func decide(user *httpexpect.Expect, token, decision, level string) *httpexpect.Request {
	return user.POST("/+authorize-token").WithQuery("oauth_token", token).WithFormField("decision", decision).WithFormField("level", level)
}

func TestPollingFlow(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		twin, pending := s.twin(), s.requestToken("my tool", "")
		refused(s.exchange(pending, ""), http.StatusUnauthorized, "Request token has not yet been reviewed.")
		decide(twin.signedIn("alice"), pending.Token, "approve", "READ_PUBLIC").WithFormField("lifetime", "1h").Expect().Status(http.StatusOK)

		refused(s.exchange(accounts.Credentials{ConsumerKey: "my tool", Token: pending.Token}, ""), http.StatusUnauthorized, "Invalid signature.")
		refused(s.exchange(accounts.Credentials{ConsumerKey: "other", Token: pending.Token, TokenSecret: pending.TokenSecret}, ""), http.StatusUnauthorized, "Unknown consumer")
		token := s.credentialsIn(s.exchange(pending, ""), "my tool")
		refused(s.exchange(pending, ""), http.StatusUnauthorized, "Unknown request token.")

		actsAs(s.withPlaintext(token), "alice")
		s.signing(token, nil).POST("/1.0/notes").WithFormField("ws.op", "add").Expect().Status(http.StatusForbidden)
		var expires time.Time
		require.NoError(t, s.Instance.DB.Bun(t.Context()).NewSelect().Table("lazr_tokens").Column("expires").Scan(t.Context(), &expires))
		require.WithinDuration(t, time.Now().Add(time.Hour), expires, 10*time.Minute)
	})
}

func TestARequestTokenAsJSON(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		issued := s.askForToken(desktop, "").WithHeader("Accept", "application/json").Expect().Status(http.StatusOK).JSON()
		issued.Object().HasValue("oauth_token_consumer", desktop).ContainsKey("oauth_token").ContainsKey("oauth_token_secret")
		issued.Path("$.access_levels[*].value").IsEqual([]string{"UNAUTHORIZED", "DESKTOP_INTEGRATION"})
	})
}

func TestPollingEndsAtARefusalOrExpiry(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		alice, unwanted, late := s.signedIn("alice"), s.requestToken("tool", ""), s.requestToken("tool", "")
		decide(alice, unwanted.Token, "refuse", "WRITE_PRIVATE").Expect().Status(http.StatusOK)
		refused(s.exchange(unwanted, ""), http.StatusForbidden, "End-user refused")
		decide(alice, late.Token, "approve", "READ_PUBLIC").Expect().Status(http.StatusOK)
		s.expire("lazr_request_tokens", time.Second)
		refused(s.exchange(late, ""), http.StatusForbidden, "Request token has expired.")
	})
}

func TestSimultaneousExchangesGiveOneToken(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		servers, pending := []site{s, s.twin()}, s.requestToken("tool", "")
		decide(s.signedIn("alice"), pending.Token, "approve", "READ_PUBLIC").Expect().Status(http.StatusOK)
		var exchanging sync.WaitGroup
		for i := range 8 {
			exchanging.Go(func() { servers[i%2].exchange(pending, "").Expect().StatusList(http.StatusOK, http.StatusUnauthorized) })
		}
		exchanging.Wait()
		require.Equal(t, 1, s.count("lazr_tokens"))
	})
}

func TestATypedVerifier(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		pending := s.requestToken("tool", "oob")
		page := decide(s.signedIn("alice"), pending.Token, "approve", "READ_PUBLIC").Expect().Status(http.StatusOK).Body().Raw()
		verifier := regexp.MustCompile(`id="verifier">(\w+)<`).FindStringSubmatch(page)[1]
		for _, wrong := range []string{"", verifier[1:]} {
			refused(s.exchange(pending, wrong), http.StatusUnauthorized, "Invalid verifier.")
		}
		actsAs(s.withPlaintext(s.credentialsIn(s.exchange(pending, verifier), "tool")), "alice")
	})
}

func TestDghubbleCompletesTheFlow(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		alice := s.signedIn("alice")
		for _, signer := range []oauth1.Signer{&oauth1.HMACSigner{}, &oauth1.HMAC256Signer{}} {
			config := &oauth1.Config{
				ConsumerKey: "Go client", CallbackURL: "http://127.0.0.1/done?state=a%26b", Signer: signer,
				Endpoint: oauth1.Endpoint{RequestTokenURL: s.URL + "/+request-token", AccessTokenURL: s.URL + "/+access-token"},
			}
			pending, secret, err := config.RequestToken()
			require.NoError(t, err)
			callback, err := url.Parse(decide(alice, pending, "approve", "WRITE_PRIVATE").Expect().Status(http.StatusSeeOther).Header("Location").Raw())
			require.NoError(t, err)
			require.Equal(t, []string{"/done", "a&b", pending}, []string{callback.Path, callback.Query().Get("state"), callback.Query().Get("oauth_token")})

			_, _, err = config.AccessToken(pending, secret, "")
			require.ErrorContains(t, err, "Invalid verifier.")
			var token accounts.Credentials
			token.Token, token.TokenSecret, err = config.AccessToken(pending, secret, callback.Query().Get("oauth_verifier"))
			require.NoError(t, err)

			client, title := s.through(signingClient(config, token, nil)), "a+b & c=é ~*;"
			added := client.POST("/1.0/notes/+op/add").WithFormField("title", title).WithFormField("is_secret", true).Expect().Status(http.StatusCreated)
			path := strings.TrimPrefix(added.Header("Location").Raw(), s.URL)
			client.GET(path).WithQuery("spare", title).Expect().Status(http.StatusOK).JSON().Object().HasValue("title", title).HasValue("author", "alice")
			client.PATCH(path).WithJSON(map[string]string{"title": "new"}).Expect().Status(209).JSON().Object().HasValue("title", "new")
		}
	})
}

func TestTheFlowsRequestsCannotBeReplayed(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		var header string
		record := func(r *http.Request) { header = r.Header.Get("Authorization") }
		pending := s.credentialsIn(s.signing(accounts.Credentials{ConsumerKey: "tool"}, record).POST("/+request-token"), "tool")
		refused(s.Anonymous().POST("/+request-token").WithHeader("Authorization", header), http.StatusUnauthorized, "Invalid nonce")

		refused(s.signing(pending, record).POST("/+access-token"), http.StatusUnauthorized, "Request token has not yet been reviewed.")
		decide(s.signedIn("alice"), pending.Token, "approve", "READ_PUBLIC").Expect().Status(http.StatusOK)
		refused(s.Anonymous().POST("/+access-token").WithHeader("Authorization", header), http.StatusUnauthorized, "Invalid nonce")
		s.signing(pending, nil).POST("/+access-token").Expect().Status(http.StatusOK)
	})
}
