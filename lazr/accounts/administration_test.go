package accounts_test

import (
	"net/http"
	"path"
	"testing"

	"github.com/gavv/httpexpect/v2"

	"github.com/gantry-ws/gantry/lazr/accounts"
)

func TestAdministratorsManageAccountsThroughTheAPI(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		const alice = "/1.0/user_accounts/alice"
		ops := s.AsAdmin("ops")
		first, second := s.Token("alice", accounts.TokenOptions{Description: "CI", Level: accounts.ReadPrivate}), s.Token("alice", accounts.TokenOptions{})
		ops.GET("/1.0/user_accounts").Expect().JSON().Path("$.entries[*].name").IsEqual([]string{"alice", "ops"})
		ops.GET(alice).Expect().Body().NotContains("argon2")
		ops.GET(alice + "/tokens").Expect().JSON().Path("$.entries[1]").Object().
			ContainsSubset(map[string]any{"key": first.Token, "description": "CI", "level": "READ_PRIVATE", "date_last_used": nil})

		ops.DELETE(alice + "/+token/" + first.Token).Expect().Status(http.StatusOK)
		refused(s.withBearer(first.Bearer), http.StatusUnauthorized, "Unknown access token")
		ops.POST(alice + "/+op/promote").Expect().Status(http.StatusOK)
		s.Anonymous().GET(alice).WithHeader("Authorization", "Bearer "+second.Bearer).Expect().JSON().Object().HasValue("is_admin", true)
		ops.POST(alice + "/+op/revokeTokens").Expect().JSON().IsEqual(1)
		refused(s.withBearer(second.Bearer), http.StatusUnauthorized, "Unknown access token")
		ops.POST(alice + "/+op/disable").Expect().Status(http.StatusOK)
		ops.GET(alice).Expect().JSON().Object().Value("date_disabled").NotNull()
		ops.POST("/1.0/user_accounts/ops/+op/demote").Expect().Status(http.StatusConflict)
		for _, events := range []string{"/1.0/account_events", alice + "/events"} {
			ops.GET(events).Expect().JSON().Path("$.entries[0]").Object().ContainsSubset(map[string]any{"kind": "Disabled", "account": "alice", "actor": "ops"})
		}
	})
}

func TestOthersSeeNoAccounts(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		s.AsAdmin("ops")
		for _, client := range []*httpexpect.Expect{s.As("alice"), s.WithToken("ops", accounts.TokenOptions{Level: accounts.WritePublic})} {
			for _, collection := range []string{"user_accounts", "account_events"} {
				client.GET("/1.0/"+collection).Expect().JSON().Object().HasValue("total_size", 0)
			}
			client.POST("/1.0/user_accounts/alice/+op/promote").Expect().Status(http.StatusNotFound)
		}
	})
}

func TestAdministratorsManageApplications(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		ops, machine := s.AsAdmin("ops"), s.application(accounts.NewApplication{Name: "Cron", Account: "alice"})
		register := func(as *httpexpect.Expect, uri string) *httpexpect.Response {
			return as.POST("/1.0/oauth_applications/+op/register").WithJSON(map[string]any{"name": "Jotter", "redirect_uris": []string{uri}}).Expect()
		}
		register(ops, "http://app.test/").Status(http.StatusBadRequest).Body().HasPrefix(`redirect_uris: "http://app.test/" must be https`)
		register(s.WithToken("ops", accounts.TokenOptions{Level: accounts.WritePublic}), loopbackURI).Status(http.StatusForbidden)
		c := application{site: s}
		c.ClientID = path.Base(register(ops, loopbackURI).Status(http.StatusCreated).Header("Location").Raw())
		held := granted(c.redeem(c.code(s.signedIn("alice"))))

		listed := ops.GET("/1.0/oauth_applications").WithQuery("ws.order", "name").Expect()
		listed.Body().NotContains(machine.ClientSecret)
		listed.JSON().Path("$.entries[*].account_link").IsEqual([]any{s.URL + "/1.0/user_accounts/alice", nil})
		listed.JSON().Path("$.entries[*].redirect_uris").IsEqual([][]string{{}, {loopbackURI}})
		ops.DELETE("/1.0/oauth_applications/" + c.ClientID).Expect().Status(http.StatusOK)
		s.isRevoked(held)
	})
}
