package accounts_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/dghubble/oauth1"
	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

// onTheWay changes a request after it has been signed.
type onTheWay func(*http.Request)

func (change onTheWay) RoundTrip(r *http.Request) (*http.Response, error) {
	if change != nil {
		change(r)
	}
	return transport.RoundTrip(r)
}

func signingClient(config *oauth1.Config, c accounts.Credentials, change onTheWay) *http.Client {
	ctx := context.WithValue(context.Background(), oauth1.HTTPClient, &http.Client{Transport: change})
	return config.Client(ctx, oauth1.NewToken(c.Token, c.TokenSecret))
}

// signing returns a client that signs with HMAC-SHA1.
func (s site) signing(c accounts.Credentials, change onTheWay) *httpexpect.Expect {
	return s.through(signingClient(&oauth1.Config{ConsumerKey: c.ConsumerKey}, c, change))
}

func inHeader(params url.Values) string {
	header := `OAuth realm="OAuth"`
	for name := range params {
		header += ", " + name + `="` + oauth1.PercentEncode(params.Get(name)) + `"`
	}
	return header
}

func TestWaysToSendAToken(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		token := s.Token("alice", accounts.TokenOptions{})
		params := plaintext(token)
		params.Set("oauth_signature_method", "plaintext")
		for _, header := range []string{"Bearer " + token.Bearer, "bearer  " + token.Bearer, "Token " + token.Bearer, inHeader(params)} {
			actsAs(whoami(s.Anonymous()).WithHeader("Authorization", header), "alice")
		}
		actsAs(s.withPlaintext(token), "alice")
		s.Anonymous().POST("/1.0/notes").WithHeader("Content-Type", "application/x-www-form-urlencoded").
			WithBytes([]byte("ws.op=add&title=by+form&" + params.Encode())).Expect().Status(http.StatusCreated)
		s.Anonymous().GET("/1.0/notes/1").Expect().JSON().Object().HasValue("author", "alice").HasValue("title", "by form")
	})
}

func TestAnEmptyTokenIsAnonymous(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		actsAs(whoami(s.Anonymous()).WithQueryString("oauth_token=&oauth_consumer_key=something"), "")
		actsAs(whoami(s.Anonymous()).WithHeader("Authorization", inHeader(plaintext(accounts.Credentials{ConsumerKey: "any"}))), "")
		actsAs(whoamiByCookie(s.signedIn("alice")).WithQuery("oauth_token", ""), "")
	})
}

func TestRefusalsNameTheCheck(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		token := s.Token("alice", accounts.TokenOptions{})
		for _, c := range []struct {
			param, value string
			status       int
			beginning    string
		}{
			{"oauth_token", "nonesuch", 401, "Unknown access token (nonesuch)."},
			{"oauth_token", s.requestToken("personal", "").Token, 401, "Unknown access token"},
			{"oauth_token", "\xff", 400, "oauth_token: Must be valid UTF-8."},
			{"oauth_consumer_key", "other", 401, "Unknown consumer (other)."},
			{"oauth_signature", "", 401, "Invalid signature. There is none"},
			{"oauth_signature", "&", 401, "Invalid signature."},
			{"oauth_signature", "&" + strings.TrimPrefix(token.Bearer, token.Token), 401, "Invalid signature."},
			{"oauth_signature_method", "", 400, "oauth_signature_method: Required"},
			{"oauth_signature_method", "RSA-SHA1", 400, `oauth_signature_method: "RSA-SHA1" is not supported.`},
			{"oauth_signature_method", "HMAC-SHA1", 401, "Invalid signature. It must cover every parameter, and the URL " + s.URL + "/1.0/notes;"},
			{"oauth_version", "2.0", 400, "oauth_version: Only 1.0"},
		} {
			params := plaintext(token)
			params.Set(c.param, c.value)
			refused(whoami(s.Anonymous()).WithHeader("Authorization", inHeader(params)), c.status, c.beginning)
		}
		for _, bearer := range []string{"", "short", token.Token, token.Token + token.TokenSecret, token.Bearer + "A"} {
			refused(s.withBearer(bearer), http.StatusUnauthorized, "Invalid token.")
		}
		refused(whoami(s.Anonymous()).WithBasicAuth("alice", password), http.StatusUnauthorized, "Unknown kind of authorization.")
		refused(whoami(s.Anonymous()).WithHeader("Authorization", `OAuth oauth_token="`), http.StatusBadRequest, "Malformed OAuth header")
	})
}

func TestHMACNeedsAFreshTimestampAndANonce(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		token := s.Token("alice", accounts.TokenOptions{})
		signed := func(timestamp, nonce string) *httpexpect.Request {
			params := url.Values{
				"oauth_consumer_key": {token.ConsumerKey}, "oauth_token": {token.Token}, "oauth_signature_method": {"hmac-sha256"},
				"oauth_timestamp": {timestamp}, "oauth_nonce": {nonce}, "ws.op": {"whoami"},
			}
			base := "GET&" + oauth1.PercentEncode(s.URL+"/1.0/notes") + "&" + oauth1.PercentEncode(params.Encode())
			signature, err := new(oauth1.HMAC256Signer).Sign(token.TokenSecret, base)
			require.NoError(t, err)
			return s.Anonymous().GET("/1.0/notes").WithQueryString(params.Encode()).WithQuery("oauth_signature", signature)
		}
		in := func(offset time.Duration) string { return strconv.FormatInt(time.Now().Add(offset).Unix(), 10) }

		actsAs(signed(in(-8*time.Minute), "n"), "alice")
		actsAs(signed(in(8*time.Minute), "n"), "alice")
		for _, timestamp := range []string{in(-12 * time.Minute), in(12 * time.Minute), "", "soon", "9223372036854775807"} {
			refused(signed(timestamp, "m"), http.StatusUnauthorized, "Invalid timestamp")
		}
		refused(signed(in(0), ""), http.StatusUnauthorized, "Invalid nonce")
		require.Equal(t, 2, s.count("lazr_nonces"))
	})
}

func TestAReplayFailsOnEveryServer(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		twin, token := s.twin(), s.Token("alice", accounts.TokenOptions{})
		var header string
		actsAs(whoami(s.signing(token, func(r *http.Request) { header = r.Header.Get("Authorization") })), "alice")
		require.NoError(t, s.accounts.Prune(t.Context()))
		for _, server := range []site{s, twin} {
			refused(whoami(server.Anonymous()).WithHeader("Authorization", header), http.StatusUnauthorized, "Invalid nonce: it has been used already.")
		}
		actsAs(whoami(s.signing(token, func(r *http.Request) { r.URL.Host = strings.TrimPrefix(twin.URL, "http://") })), "alice")
	})
}

func TestASignatureCoversTheRequest(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		token := s.Token("alice", accounts.TokenOptions{})
		for _, change := range []onTheWay{
			func(r *http.Request) { r.URL.RawQuery += "&is_secret=true" },
			func(r *http.Request) { r.URL.Path = "/api/1.0/notes" },
			func(r *http.Request) { r.Method = http.MethodPut },
			func(r *http.Request) { r.Body, r.ContentLength = http.NoBody, 0 },
		} {
			refused(s.signing(token, change).POST("/1.0/notes").WithFormField("ws.op", "add").WithFormField("title", "a"), http.StatusUnauthorized, "Invalid signature.")
		}
		// dghubble/oauth1 leaves all but the first value unsigned.
		refused(whoami(s.signing(token, nil)).WithQueryString("tag=a&tag=b"), http.StatusUnauthorized, "Invalid signature.")
		require.Zero(t, s.count("notes")+s.count("lazr_nonces"))
	})
}

func TestSigningBehindABaseURL(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		options := s.Options
		options.BaseURL = "https://notes.example.test/pad"
		behind, token := open(t, options), s.Token("alice", accounts.TokenOptions{})
		for _, stripped := range []string{"", "/pad"} {
			proxy := func(r *http.Request) {
				r.URL.Scheme, r.URL.Host, r.URL.Path = "http", strings.TrimPrefix(behind.URL, "http://"), strings.TrimPrefix(r.URL.Path, stripped)
			}
			actsAs(whoami(s.signing(token, proxy)).WithURL("https://NOTES.example.test:443/pad"), "alice")
		}
		whoami(behind.signing(token, nil)).Expect().Status(http.StatusUnauthorized).Body().Contains("the URL https://notes.example.test/pad/1.0/notes;")
	})
}

func TestTunnelledJSONIsNotTakenForAForm(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		s.As("alice").POST("/1.0/notes").WithFormField("ws.op", "add").WithFormField("title", "a").Expect().Status(http.StatusCreated)
		s.Anonymous().POST("/1.0/notes/1").WithHeaders(map[string]string{
			"Authorization": inHeader(plaintext(s.Token("alice", accounts.TokenOptions{}))), "Content-Type": "application/x-www-form-urlencoded",
			"X-HTTP-Method-Override": "PATCH", "X-Content-Type-Override": "application/json",
		}).WithBytes([]byte(`{"title": "100%"}`)).Expect().Status(209).JSON().Object().HasValue("title", "100%")
	})
}

func TestATokenCostsOneQueryAtMost(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		statements := func(request *httpexpect.Request, name string) int64 {
			before := s.Instance.DB.Statements()
			actsAs(request, name)
			return s.Instance.DB.Statements() - before
		}
		token, other, anonymous := s.Token("alice", accounts.TokenOptions{}), s.Token("alice", accounts.TokenOptions{}), statements(whoami(s.Anonymous()), "")
		for _, request := range []*httpexpect.Request{s.withBearer(token.Bearer), s.withPlaintext(other), whoamiByCookie(s.signedIn("alice"))} {
			require.Equal(t, anonymous+1, statements(request, "alice"))
		}
		if !s.Instance.DB.Postgres() {
			require.Equal(t, anonymous, statements(s.withBearer(token.Bearer), "alice"), "the second time")
		}
	})
}

func BenchmarkAuthenticate(b *testing.B) {
	server := lazrtest.StartWith(b, notebook(), app.Options{})
	token := server.Token("alice", accounts.TokenOptions{})
	for name, header := range map[string]string{"anonymous": "", "bearer": "Bearer " + token.Bearer, "plaintext": inHeader(plaintext(token))} {
		b.Run(name, func(b *testing.B) {
			r := httptest.NewRequest(http.MethodGet, "/1.0/notes?ws.op=whoami", nil)
			r.Header.Set("Authorization", header)
			for b.Loop() {
				w := httptest.NewRecorder()
				if server.Instance.Service.ServeHTTP(w, r); w.Code != http.StatusOK {
					b.Fatal(w.Body)
				}
			}
		})
	}
}
