package oidc_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/oidc"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func TestAProviderThatIsDown(t *testing.T) {
	each(t, func(t *testing.T, w world) {
		const message = "The sign-in provider, Acme <Staff>, is not answering."
		require.NoError(t, w.AddUser(t.Context(), accounts.NewAccount{Name: "ops", Password: "a long password"}, ""))
		ada, own := w.token("ada"), w.Servers[0].Token("ops", accounts.TokenOptions{}).Bearer
		down := func(down bool) { w.order("set", object{"down": down}) }

		down(true) // before either server has reached it
		v := w.Visitor()
		v.Get("/+oidc").Says(http.StatusServiceUnavailable, message).Says(http.StatusServiceUnavailable, `name="password"`)
		require.Contains(t, w.Log(), "the OpenID Connect provider is unavailable")
		w.me(ada, http.StatusServiceUnavailable, message)
		w.me(own, http.StatusOK, `"ops"`)
		v.Post("/+login", "name", "ops", "password", "a long password")
		require.Equal(t, "ops", v.Name())

		down(false)
		for _, server := range w.Servers { // each learns the metadata, but not yet the keys
			server.Anonymous().GET("/club/+oidc").Expect().Status(http.StatusSeeOther)
		}
		v = w.Visitor()
		stopAt(v, "/callback")
		answer := atProvider(v, "/+oidc", "ada").Header.Get("Location")
		down(true)
		v.Get(answer).Says(http.StatusServiceUnavailable, message)
		w.me(ada, http.StatusServiceUnavailable, message)

		down(false)
		w.signsInAs("ada", "ada")
		w.me(ada, http.StatusOK, `"ada"`)
		down(true)
		w.me(ada, http.StatusOK, `"ada"`) // by the keys that they hold
		w.Visitor().Get("/+oidc").Says(http.StatusServiceUnavailable, message)
	})
}

func TestAMistypedIssuerIsLogged(t *testing.T) {
	t.Parallel()
	w := start(t, storetest.SQLite(t), func(c *oidc.Config) { c.Issuer += "/" })
	w.Visitor().Get("/+oidc").Says(http.StatusBadGateway, "gives another issuer")
	require.Contains(t, w.Log(), "did not match the issuer URL")
}
