package main

import (
	"encoding/json"
	"net/http"
	"net/url"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// A code is given by one server and spent at another, and its grant then moves to SQLite in a backup.
func TestOAuth2AcrossServersAndBackups(t *testing.T) {
	t.Parallel()
	const public = "http://catalog.test"
	s := siteOn(t, storetest.Postgres(t))
	a, b := s.start("Listening", "--base-url", public), s.start("Listening", "--base-url", public)
	s.run(0, "user add ada --password-stdin")
	s.run(0, "user add gone")
	s.run(0, "user delete gone")
	var client accounts.ClientCredentials
	require.NoError(t, json.Unmarshal([]byte(s.run(0, "application add Site --confidential --redirect-uri https://site.test/done")), &client))
	at := func(p *process) *oauth2.Config {
		return &oauth2.Config{ClientID: client.ClientID, ClientSecret: client.ClientSecret, Endpoint: oauth2.Endpoint{TokenURL: p.url + "/+oauth/token", AuthStyle: oauth2.AuthStyleInHeader}}
	}
	refresh := func(p *process, token *oauth2.Token) (*oauth2.Token, error) {
		return at(p).TokenSource(t.Context(), &oauth2.Token{RefreshToken: token.RefreshToken}).Token()
	}

	browser := &http.Client{Jar: httpexpect.NewCookieJar(), CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	a.POST("/+login").WithClient(browser).WithFormField("name", "ada").WithFormField("password", "a long password").Expect().Status(http.StatusSeeOther)
	verifier := oauth2.GenerateVerifier()
	request := at(a).AuthCodeURL("", oauth2.S256ChallengeOption(verifier), oauth2.SetAuthURLParam("resource", public+"/1.0"))
	back, err := url.Parse(a.POST("/+oauth/authorize").WithClient(browser).WithQueryString(request[1:]).
		WithForm(map[string]string{"decision": "approve", "level": "READ_PRIVATE"}).Expect().Header("Location").Raw())
	require.NoError(t, err)
	first, err := at(b).Exchange(t.Context(), back.Query().Get("code"), oauth2.VerifierOption(verifier))
	require.NoError(t, err)
	second, err := refresh(a, first)
	require.NoError(t, err)
	b.as("Bearer " + second.AccessToken).GET("/1.0/people/+me/name").Expect().JSON().IsEqual("ada")
	b.as("Bearer " + second.AccessToken).GET("/devel/people").Expect().Status(http.StatusUnauthorized)
	b.GET("/v1/catalog/packages").WithHeader("X-Auth-Token", second.AccessToken).Expect().Status(http.StatusUnauthorized)

	s.run(0, "user disable ada")
	a.as("Bearer " + second.AccessToken).GET("/1.0/people").Expect().Status(http.StatusUnauthorized)
	s.run(0, "backup all.backup")
	sqlite := storetest.SQLite(t)
	moved := " --db " + sqlite
	s.run(0, "restore all.backup"+moved)
	s.run(1, "user add gone"+moved, "never used again")
	s.run(0, "user events ada"+moved, "ACCESS_APPROVED")
	c := s.start("Listening", "--base-url", public, "--db", sqlite)
	_, err = refresh(c, second)
	require.ErrorContains(t, err, "disabled")
	s.run(0, "user enable ada"+moved)
	_, err = refresh(c, second)
	require.NoError(t, err)
	for _, p := range []*process{b, c} {
		_, err = refresh(p, first)
		require.ErrorContains(t, err, "used already")
	}
}
