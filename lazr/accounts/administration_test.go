package accounts_test

import (
	"context"
	"net/http"
	"path"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/jobs"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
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

func TestAdministratorsMakeAccounts(t *testing.T) {
	t.Parallel()
	program, addresses := notebook(), make(chan string, 10)
	program.OnUserAdded = func(ctx context.Context, _ lazr.Caller, email string) error {
		if email == "taken@example.com" {
			return lazr.Invalid("email", "It is taken.")
		}
		addresses <- lazr.CallerOf(ctx).Name + " " + email
		return nil
	}
	s := lazrtest.Start(t, program.With(jobs.Part()))
	ops, public, alice := s.AsAdmin("ops"), s.WithToken("ops", accounts.TokenOptions{Level: accounts.WritePublic}), s.As("alice")
	add := func(as *httpexpect.Expect, name, password, email string) *httpexpect.Request {
		return as.POST("/1.0/user_accounts/+op/newAccount").WithJSON(map[string]any{"name": name, "password": password, "email": email})
	}
	const address = "bob@example.com"
	add(alice, "bob", password, address).Expect().Status(http.StatusForbidden)
	add(public, "bob", password, address).Expect().Status(http.StatusForbidden)
	add(ops, "Bob", password, address).Expect().Status(http.StatusBadRequest).Body().HasPrefix("name: ")
	add(ops, "bob", "short", address).Expect().Status(http.StatusBadRequest).Body().HasPrefix("password: ")
	add(ops, "bob", password, "taken@example.com").Expect().Status(http.StatusBadRequest).Body().HasPrefix("email: ")
	add(ops, "bob", password, address).WithHeader("Idempotency-Key", "1").Expect().Status(http.StatusBadRequest)
	ops.POST("/1.0/+atomic").WithHeader("Prefer", "respond-async").WithJSON(map[string]any{"steps": []map[string]any{ // no job may keep the password
		{"method": "POST", "path": "/notes/+op/add", "body": map[string]any{"title": "First"}},
		{"method": "POST", "path": "/user_accounts/+op/newAccount", "body": map[string]any{"name": "bob", "password": password}},
	}}).Expect().Status(http.StatusBadRequest).Body().Contains("step of +atomic")
	add(ops, "alice", "", address).Expect().Status(http.StatusConflict)

	add(ops, "bob", password, address).Expect().Status(http.StatusCreated).Header("Location").IsEqual(s.URL + "/1.0/user_accounts/bob")
	require.Len(t, addresses, 3)
	require.Equal(t, []string{"ops ", "alice ", "bob " + address}, []string{<-addresses, <-addresses, <-addresses})
	bob, err := s.Instance.Accounts.CheckPassword(t.Context(), "bob", password)
	require.NoError(t, err)
	require.False(t, bob.Admin)
	ops.GET("/1.0/user_accounts/bob/events").Expect().JSON().Path("$.entries[0]").Object().ContainsSubset(map[string]any{"kind": "Added", "actor": "ops"})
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
