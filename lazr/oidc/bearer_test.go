package oidc_test

import (
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/gantry-ws/gantry/lazr/accounts"
)

func TestBearerTokens(t *testing.T) {
	each(t, func(t *testing.T, w world) {
		machineToken := func(resource string) string {
			robot := clientcredentials.Config{ClientID: "robot", ClientSecret: "the robot's secret", TokenURL: w.issuer + "/token", EndpointParams: url.Values{"resource": {resource}}}
			token, err := robot.Token(t.Context())
			require.NoError(t, err)
			return token.AccessToken
		}
		w.me(machineToken(audience), http.StatusOK, `"robot"`)
		w.me(machineToken("urn:example:payroll"), http.StatusUnauthorized, `expected audience "urn:example:club"`)

		// Both providers sign with the library's sample key, so only the issuer tells them apart.
		w.me(startCompany(t, w.Site).token("eve"), http.StatusUnauthorized, "expected the issuer")

		ada, eve := w.token("ada"), w.token("eve")
		unsigned := eve[:strings.LastIndex(eve, ".")+1]
		w.me(unsigned+ada[strings.LastIndex(ada, ".")+1:], http.StatusUnauthorized, "failed to verify signature")
		w.me("eyJhbGciOiJub25lIn0"+unsigned[strings.Index(eve, "."):], http.StatusUnauthorized, `unexpected signature algorithm "none"`)
		w.me(w.order("token", object{"sub": "eve", "audience": audience, "expiresIn": -60}), http.StatusUnauthorized, "Expired token")
		w.me(w.order("token", object{"sub": "eve", "audience": audience, "jkt": "thumbprint"}), http.StatusUnauthorized, "bound to a key")
		w.me(w.token("eve\x00"), http.StatusUnauthorized, "the subject must be")
		w.me("not.a.jwt", http.StatusUnauthorized, "It is mistyped")
		w.me("MFYHA3DJMNQXI2LPNYQG.e30.AAAA", http.StatusUnauthorized, "It is mistyped") // shaped like an access token of ours

		var crowd sync.WaitGroup
		for i := range 8 {
			crowd.Go(func() {
				w.Servers[i%2].Anonymous().GET("/club/1.0/people").WithHeader("Authorization", "bearer "+ada).Expect().Status(http.StatusOK)
			})
		}
		crowd.Wait()
		users, err := w.Accounts.Users(t.Context())
		require.NoError(t, err)
		require.Len(t, users, 2, "the robot's account, and one for all of Ada's first requests")
		w.signsInAs("ada", "ada")

		require.NoError(t, w.Accounts.Disable(t.Context(), "ada"))
		w.me(ada, http.StatusUnauthorized, "The account ada is disabled.")
		require.NoError(t, w.Accounts.Enable(t.Context(), "ada"))
		w.me(ada, http.StatusOK, `"ada"`)
		w.me(w.Servers[0].Token("ada", accounts.TokenOptions{}).Bearer, http.StatusOK, `"ada"`)
	})
}
