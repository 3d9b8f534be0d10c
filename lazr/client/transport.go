package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/dghubble/oauth1"
	"golang.org/x/oauth2"
)

// Credentials say who is calling: by a bearer token if there is one, or else by
// an OAuth 1 token. Their JSON is what "gantry token create" prints.
type Credentials struct {
	Bearer string `json:"bearer,omitempty"`

	ConsumerKey string `json:"consumer_key,omitempty"`
	Token       string `json:"token,omitempty"`
	TokenSecret string `json:"token_secret,omitempty"`
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// newTransport adds credentials to the requests for root's origin, and to no
// others. It works below redirects, so each hop is judged and signed afresh.
func newTransport(root *url.URL, base http.RoundTripper, config Config) (http.RoundTripper, error) {
	if base == nil {
		base = http.DefaultTransport
	}
	var signing http.RoundTripper
	switch credentials := config.Credentials; {
	case config.TokenSource != nil && credentials != Credentials{}:
		return nil, errors.New("give Credentials or a TokenSource, not both")
	case config.TokenSource != nil:
		signing = &oauth2.Transport{Source: oauth2.ReuseTokenSource(nil, config.TokenSource), Base: base}
	case credentials == Credentials{}:
		return base, nil
	case credentials.Bearer != "":
		signing = bearerTransport(base, strings.TrimSpace(credentials.Bearer))
	case credentials.ConsumerKey == "" || credentials.Token == "" || credentials.TokenSecret == "":
		return nil, errors.New("OAuth credentials need all of ConsumerKey, Token and TokenSecret")
	default:
		signing = oauthTransport(base, config)
	}
	return roundTripper(func(r *http.Request) (*http.Response, error) {
		if origin(r.URL) == origin(root) {
			return signing.RoundTrip(r)
		}
		return base.RoundTrip(r)
	}), nil
}

func bearerTransport(base http.RoundTripper, token string) roundTripper {
	return func(r *http.Request) (*http.Response, error) {
		r = r.Clone(r.Context())
		r.Header.Set("Authorization", "Bearer "+token)
		return base.RoundTrip(r)
	}
}

func oauthTransport(base http.RoundTripper, config Config) http.RoundTripper {
	consumer := oauth1.NewConfig(config.Credentials.ConsumerKey, "")
	consumer.Noncer = oauth1.HexNoncer{}
	if !config.SignHMAC {
		consumer.Signer = plaintext{}
	}
	// launchpadlib's header starts with a realm; oauth1 would sort one to the end.
	realmFirst := roundTripper(func(signed *http.Request) (*http.Response, error) {
		signed.Header.Set("Authorization", strings.Replace(signed.Header.Get("Authorization"), "OAuth ", `OAuth realm="OAuth", `, 1))
		return base.RoundTrip(signed)
	})
	ctx := context.WithValue(context.Background(), oauth1.HTTPClient, &http.Client{Transport: realmFirst})
	return consumer.Client(ctx, oauth1.NewToken(config.Credentials.Token, config.Credentials.TokenSecret)).Transport
}

// plaintext is the signature method of RFC 5849, section 3.4.4, for a consumer
// with no secret.
type plaintext struct{}

func (plaintext) Name() string { return "PLAINTEXT" }

func (plaintext) Sign(tokenSecret, _ string) (string, error) {
	return plaintextSignature(tokenSecret), nil
}

func plaintextSignature(tokenSecret string) string { return "&" + oauth1.PercentEncode(tokenSecret) }

func origin(u *url.URL) string {
	port := "80"
	if u.Scheme == "https" {
		port = "443"
	}
	return u.Scheme + "://" + strings.ToLower(u.Hostname()) + ":" + cmp.Or(u.Port(), port)
}

const maxRedirects = 10

// checkRedirect never follows a write, which would be repeated as a GET. Only a
// download may leave the origin: Launchpad keeps its files on another host.
func checkRedirect(next *http.Request, via []*http.Request) error {
	switch first := via[0]; {
	case first.Method != http.MethodGet:
		return http.ErrUseLastResponse
	case len(via) == maxRedirects:
		return fmt.Errorf("stopped after %d redirects", maxRedirects)
	case origin(next.URL) != origin(first.URL) && !strings.HasPrefix(first.Header.Get("Accept"), anyMedia):
		return fmt.Errorf("redirected outside the service at %s", first.URL.Host)
	}
	return nil
}
