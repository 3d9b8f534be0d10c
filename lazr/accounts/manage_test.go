package accounts_test

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
)

func TestUsersManageOnlyTheirOwnTokens(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		alice, bobs := s.signedIn("alice"), s.Token("bob", accounts.TokenOptions{})
		page := alice.POST("/+tokens").WithForm(map[string]string{"description": "<i>CI</i>", "level": "READ_PUBLIC", "lifetime": "24h", "scopes": " identity  b"}).
			Expect().Status(http.StatusOK).Body().Raw()
		bearer := regexp.MustCompile(`id="bearer">(\w+)<`).FindStringSubmatch(page)[1]
		actsAs(s.withBearer(bearer), "alice")
		alice.GET("/+tokens").Expect().Body().Contains("&lt;i&gt;CI").Contains("Only for identity b").Contains("<span>Until ").NotContains(bearer).NotContains(bobs.Token)

		for _, token := range []string{bobs.Token, "", strings.Repeat("\x00", 20)} {
			alice.POST("/+tokens").WithFormField("revoke", token).Expect().Status(http.StatusNotFound)
		}
		actsAs(s.withBearer(bobs.Bearer), "bob")
		alice.POST("/+tokens").WithFormField("revoke", bearer[:20]).Expect().Status(http.StatusSeeOther)
		refused(s.withBearer(bearer), http.StatusUnauthorized, "Unknown access token")
	})
}

func TestARefusedFormKeepsWhatWasTyped(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		s.signedIn("alice").POST("/+tokens").WithForm(map[string]string{"description": "Nightly", "level": "READ_PRIVATE", "lifetime": "24h", "scopes": "é"}).
			Expect().Status(http.StatusBadRequest).Body().Contains("scope: Must be ASCII").
			Contains(`value="Nightly"`).Contains(`value="READ_PRIVATE" checked`).Contains(`value="24h" selected`).Contains(`value="é"`)
		require.Zero(t, s.count("lazr_tokens"))
	})
}
