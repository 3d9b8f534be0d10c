package main

import (
	"context"
	"encoding/json"
	"net/http"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/dghubble/oauth1"
	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// signature returns an HMAC-SHA1 header for a GET, without sending it.
func signature(t *testing.T, token accounts.Credentials, address string) (header string) {
	recorder := &http.Client{Transport: httpexpect.NewBinder(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { header = r.Header.Get("Authorization") }))}
	response, err := oauth1.NewConfig(token.ConsumerKey, "").Client(context.WithValue(t.Context(), oauth1.HTTPClient, recorder), oauth1.NewToken(token.Token, token.TokenSecret)).Get(address)
	require.NoError(t, err)
	response.Body.Close()
	return header
}

func TestTwoServersActAsOne(t *testing.T) {
	t.Parallel()
	source := storetest.Postgres(t)
	const public = "http://catalog.test"
	var sites [2]site
	var servers [2]*process
	var group sync.WaitGroup
	for i := range servers { // on an empty database, which neither may migrate twice
		sites[i] = siteOn(t, source)
		group.Go(func() { servers[i] = sites[i].start("Listening", "--base-url", public) })
	}
	group.Wait()
	a, b := servers[0], servers[1]
	sites[0].run(0, "user add ops --password-stdin")
	var token accounts.Credentials
	require.NoError(t, json.Unmarshal([]byte(sites[1].run(0, "token create ops")), &token))
	bearer := "Bearer " + token.Bearer

	b.GET("/1.0/charms").Expect().JSON().Object().HasValue("total_size", 0)
	answers := make([]string, 6)
	for i := range answers {
		group.Go(func() { _, answers[i] = publish(servers[i%2].url, bearer, "shared") })
	}
	group.Wait()
	require.Len(t, slices.Compact(answers), 1)
	for _, p := range servers {
		require.Equal(t, []string{"shared"}, requireWhole(t, p.Expect))
		p.GET("/1.0/charms").WithQuery("ws.show", "total_size").Expect().JSON().IsEqual(1)
	}

	signed := signature(t, token, public+"/1.0/~ops")
	a.as(signed).GET("/1.0/~ops").Expect().Status(http.StatusOK)
	b.as(signed).GET("/1.0/~ops").Expect().Status(http.StatusUnauthorized).Body().HasPrefix("Invalid nonce")

	// The clients' jar goes by host, so both servers get the cookie.
	browser := &http.Client{Jar: httpexpect.NewCookieJar(), CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	a.POST("/+login").WithClient(browser).WithFormField("name", "ops").WithFormField("password", "a long password").Expect().Status(http.StatusSeeOther)
	b.GET("/api/1.0/people/+me/name").WithClient(browser).Expect().JSON().IsEqual("ops")
	b.POST("/+tokens").WithClient(browser).WithFormField("revoke", token.Token).Expect().Status(http.StatusSeeOther)
	a.as(bearer).GET("/1.0/").Expect().Status(http.StatusUnauthorized)
	b.POST("/+logout").WithClient(browser).Expect().Status(http.StatusSeeOther)
	a.GET("/api/1.0/people/+me/name").WithClient(browser).Expect().Status(http.StatusUnauthorized)

	for i, s := range sites {
		servers[i].kill()
		require.Empty(t, servers[i].log.String())
		files, err := os.ReadDir(s.dir)
		require.NoError(t, err)
		require.Empty(t, files)
	}
}

func TestTotalsFollowAnotherProcess(t *testing.T) {
	eachSite(t, func(_ *testing.T, s site) {
		s.run(0, "user add first")
		client, _ := s.serve("Serving")
		for total, name := range []string{"second", "third"} {
			for range 2 {
				client.GET("/1.0/people").WithQuery("ws.show", "total_size").Expect().JSON().IsEqual(1 + total)
			}
			s.run(0, "user add "+name)
		}
	})
}
