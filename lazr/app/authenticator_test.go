package app_test

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

// jotAs adds a note, with a credential in a header.
func jotAs(s *lazrtest.Server, root, header, value string) *httpexpect.Response {
	return s.Anonymous().POST(root+"/notes/+op/jot").WithHeader(header, value).WithHeader("Origin", s.URL).WithFormField("text", "A note").Expect()
}

func requireAuthor(s *lazrtest.Server, created *httpexpect.Response, name string) {
	link := created.Status(http.StatusCreated).Header("Location").Raw()
	s.Anonymous().GET(link[len(s.URL):]).Expect().JSON().Object().HasValue("author", name)
}

func addKey(t *testing.T, s *lazrtest.Server, key, account string) {
	require.NoError(t, s.Instance.DB.Write(s.Context(account), func(ctx context.Context) error {
		_, err := lazr.DB(ctx).ExecContext(ctx, "INSERT INTO api_keys VALUES (?, ?)", fmt.Sprintf("%x", sha256.Sum256([]byte(key))), account)
		return err
	}))
}

func TestAForeignBearerTokenWorksBesideOurs(t *testing.T) {
	lazrtest.Each(t, notepad().With(apiKeys()), func(t *testing.T, s *lazrtest.Server) {
		s.AsAdmin("robot")
		addKey(t, s, "secret", "robot")
		requireAuthor(s, jotAs(s, "/1.0", "Authorization", "Bearer key_secret"), "robot")
		s.Anonymous().GET("/metrics").WithHeader("Authorization", "Bearer key_secret").Expect().Status(http.StatusOK)
		requireAuthor(s, jotAs(s, "/1.0", "Authorization", "Bearer "+s.Token("writer", accounts.TokenOptions{}).Bearer), "writer")
		for credential, reason := range map[string]string{"Bearer key_wrong": "Unknown API key.", "Bearer wrong": "Invalid token.", "Basic eDp5": "Unknown kind"} {
			s.Anonymous().GET("/1.0/notes").WithHeader("Authorization", credential).Expect().Status(http.StatusUnauthorized).Body().HasPrefix(reason)
		}
	})
}

// greedy refuses every Authorization header, and knows a cookie of its own.
type greedy struct{ instance *app.Instance }

func (greedy) Authenticate(r *http.Request) (lazr.Caller, error) {
	switch r.Header.Get("Authorization") {
	case "":
		return lazr.Caller{}, nil
	case "Bearer outage":
		return lazr.Caller{ID: 1}, errors.New("the provider is down")
	}
	return lazr.Caller{ID: 1}, lazr.Errorf(http.StatusUnauthorized, "Not mine.")
}

func (g greedy) AuthenticateCookie(r *http.Request) (lazr.Caller, error) {
	if r.Header.Get("Cookie") != "company=pass" {
		return lazr.Caller{}, nil
	}
	return g.instance.Accounts.Caller(r.Context(), "robot")
}

func TestNoAuthenticatorSpoilsAnothersCredential(t *testing.T) {
	program := notepad()
	program.Mount = func(i *app.Instance) { i.AddAuthenticator(greedy{i}) }
	s := lazrtest.Start(t, program.With(apiKeys()))
	addKey(t, s, "secret", "robot")
	require.NoError(t, s.Instance.AddUser(t.Context(), accounts.NewAccount{Name: "writer", Password: "a long password"}, ""))
	token := s.Token("writer", accounts.TokenOptions{})

	requireAuthor(s, jotAs(s, "/1.0", "Authorization", "Bearer key_secret"), "robot")
	requireAuthor(s, jotAs(s, "/1.0", "Authorization", "Bearer "+token.Bearer), "writer")
	jotAs(s, "/1.0", "Authorization", "Bearer wrong").Status(http.StatusUnauthorized).Body().HasPrefix("Not mine.")
	jotAs(s, "/1.0", "Authorization", "Bearer outage").Status(http.StatusInternalServerError)
	require.Contains(t, s.Log(), "the provider is down")

	signedIn := s.Anonymous().POST("/+login").WithFormField("name", "writer").WithFormField("password", "a long password").Expect().Status(http.StatusSeeOther)
	var session string
	for _, name := range signedIn.Cookies().Iter() {
		session += name.String().Raw() + "=" + signedIn.Cookie(name.String().Raw()).Value().Raw() + "; "
	}
	for cookie, name := range map[string]string{session: "writer", "company=pass": "robot"} {
		requireAuthor(s, jotAs(s, "/api/1.0", "Cookie", cookie), name)
		jotAs(s, "/1.0", "Cookie", cookie).Status(http.StatusUnauthorized)
		s.Anonymous().POST("/api/1.0/notes/+op/jot").WithHeader("Cookie", cookie).WithHeader("Origin", "http://other.test").
			WithFormField("text", "A note").Expect().Status(http.StatusForbidden)
	}
}
