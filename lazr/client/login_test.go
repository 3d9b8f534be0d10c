package client_test

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/client"
)

// startLogin starts one at a site that answers as Launchpad does.
func startLogin(t *testing.T, accessToken http.HandlerFunc) *client.Login {
	site := serve(t, routes{
		"POST /+request-token": http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			assert.NoError(t, r.ParseForm())
			assert.Equal(t, url.Values{"oauth_consumer_key": {"my app"}, "oauth_signature_method": {"PLAINTEXT"}, "oauth_signature": {"&"}}, r.PostForm)
			assert.NotEmpty(t, r.Referer())
			fmt.Fprint(w, "oauth_token=K&oauth_token_secret=S")
		}),
		"POST /+access-token": accessToken,
	})
	login, err := client.StartLogin(t.Context(), site, "my app", client.Config{}, "READ_PUBLIC", "WRITE_PUBLIC")
	require.NoError(t, err)
	require.Equal(t, site+"/+authorize-token?allow_permission=READ_PUBLIC&allow_permission=WRITE_PUBLIC&oauth_token=K", login.URL)
	return login
}

const unanswered = "Request token has not yet been reviewed. Try again later."

func TestLoginWaitsForTheUser(t *testing.T) {
	asked := false
	login := startLogin(t, func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, "K &S", r.PostFormValue("oauth_token")+" "+r.PostFormValue("oauth_signature"))
		if !asked {
			asked = true
			http.Error(w, unanswered, http.StatusUnauthorized)
			return
		}
		fmt.Fprint(w, "oauth_token=A&oauth_token_secret=T&lp.context=None")
	})
	credentials, err := login.Wait(t.Context())
	require.NoError(t, err)
	require.Equal(t, client.Credentials{ConsumerKey: "my app", Token: "A", TokenSecret: "T"}, credentials)
}

func TestLoginEnds(t *testing.T) {
	for status, want := range map[int]string{403: "403 Forbidden", 401: "401 Unauthorized", 200: "holds no token"} {
		_, err := startLogin(t, func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "No.", status) }).Wait(t.Context())
		require.ErrorContains(t, err, want)
	}
	ctx, cancel := context.WithCancel(t.Context())
	_, err := startLogin(t, func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, unanswered, http.StatusUnauthorized)
		cancel()
	}).Wait(ctx)
	require.ErrorIs(t, err, context.Canceled)
}
