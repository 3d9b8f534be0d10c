package accounts_test

import (
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
)

func TestACodeIsOnlyForItsOwnRequestAndOnlyOnce(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		here, alice := s.nativeApp(), s.signedIn("alice")
		there, code := here.at(s.twin()), here.code(alice)
		failsWith(there.redeem(code, "code_verifier="+strings.Repeat("a", 43)), "invalid_grant", "does not match the code_challenge")
		failsWith(there.redeem(code, "code_verifier="+challenge), "invalid_grant", "does not match the code_challenge")
		failsWith(there.redeem(code, "code_verifier="), "invalid_request", "code_verifier: Required")
		failsWith(there.redeem(code, "redirect_uri=http://127.0.0.1:9/done"), "invalid_grant", "redirect_uri")
		failsWith(there.redeem(code, "redirect_uri="), "invalid_grant", "redirect_uri")
		failsWith(there.redeem(code[:20]), "invalid_grant", "unknown")
		failsWith(s.nativeApp().redeem(code), "invalid_grant", "another application's")
		failsWith(there.post("token", "grant_type="+deviceGrant+"&device_code="+code), "invalid_grant", "unknown") // which would need no verifier

		held := granted(there.redeem(code))
		require.Equal(t, "WRITE_PRIVATE", held.Scope)
		failsWith(here.redeem(code, "code_verifier="+strings.Repeat("a", 43)), "invalid_grant", "does not match")
		actsAs(s.withBearer(held.Access), "alice") // a code alone revokes nothing
		failsWith(here.redeem(code), "invalid_grant", "used already")
		there.isRevoked(held)
		failsWith(there.refresh(held), "invalid_grant", "revoked")

		late := here.code(alice, "redirect_uri=")
		s.expire("lazr_authorizations", time.Second)
		failsWith(there.redeem(late, "redirect_uri="), "invalid_grant", "expired")
	})
}

func TestRefreshTokensRotateAndNoticeReuse(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		here := s.nativeApp()
		there, first := here.at(s.twin()), granted(here.redeem(here.code(s.signedIn("alice"))))
		refused(s.withBearer(first.Refresh), http.StatusUnauthorized, "Invalid token")
		failsWith(here.refresh(tokens{Refresh: first.Access}), "invalid_grant", "unknown")
		failsWith(s.nativeApp().refresh(first), "invalid_grant", "another application's")

		second := granted(there.refresh(first))
		third := granted(here.refresh(second))
		actsAs(there.withBearer(third.Access), "alice")
		require.Equal(t, 1, s.count("lazr_tokens"))
		failsWith(there.refresh(first), "invalid_grant", "used already")
		s.isRevoked(third)
		failsWith(here.refresh(third), "invalid_grant", "revoked")
		events, err := s.accounts.Events(t.Context(), "alice", 1)
		require.NoError(t, err)
		require.Contains(t, events[0].Detail, `for "Jotter", with WRITE_PRIVATE. Its refresh token was used twice.`)
	})
}

func TestOfSimultaneousUsesOnlyOneSucceeds(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		here, alice := s.nativeApp(), s.signedIn("alice")
		servers, code, held := []application{here, here.at(s.twin())}, here.code(alice), granted(here.redeem(here.code(alice)))
		for _, use := range []func(application) *httpexpect.Response{
			func(c application) *httpexpect.Response { return c.redeem(code) },
			func(c application) *httpexpect.Response { return c.refresh(held) },
		} {
			var statuses [4]int
			var all sync.WaitGroup
			for i := range statuses {
				all.Go(func() { statuses[i] = use(servers[i%2]).Raw().StatusCode }) //nolint:bodyclose // httpexpect closes it
			}
			all.Wait()
			require.ElementsMatch(t, []int{200, 400, 400, 400}, statuses)
		}
		require.Zero(t, s.count("lazr_tokens"))
	})
}

func TestARefreshCanNarrowButNotWiden(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		c := s.nativeApp()
		held := granted(c.redeem(c.sentBack(c.decide(s.signedIn("alice"), "decision=approve&level=WRITE_PUBLIC")).Get("code")))
		failsWith(c.refresh(held, "scope=READ_PRIVATE"), "invalid_scope", "The most that can be given is WRITE_PUBLIC")
		write := func(with tokens) *httpexpect.Response {
			return s.Anonymous().POST("/1.0/notes/+op/add").WithHeader("Authorization", "Bearer "+with.Access).WithFormField("title", "a").Expect()
		}
		for _, step := range []struct {
			asked, given string
			status       int
		}{{"read_public", "READ_PUBLIC", 403}, {"identity", "WRITE_PUBLIC identity", 403}, {"", "WRITE_PUBLIC", 201}} {
			held = granted(c.refresh(held, "scope="+step.asked))
			require.Equal(t, step.given, held.Scope)
			actsAs(s.withBearer(held.Access), "alice")
			write(held).Status(step.status)
		}
	})
}

func TestAGrantEndsWithItsLifetimeOrDisuse(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		c, alice := s.nativeApp(), s.signedIn("alice")
		brief := granted(c.redeem(c.sentBack(c.decide(alice, approveAll+"&lifetime=10m")).Get("code")))
		require.LessOrEqual(t, brief.ExpiresIn, 600)
		s.expire("lazr_tokens", time.Second)
		refused(s.withBearer(brief.Access), http.StatusUnauthorized, "Expired token")
		failsWith(c.refresh(brief), "invalid_grant", "expired")

		instant := granted(c.redeem(c.sentBack(c.decide(alice, approveAll+"&lifetime=1ns")).Get("code")))
		lasting, personal := granted(c.redeem(c.code(alice))), s.Token("alice", accounts.TokenOptions{})
		require.Equal(t, 3600, lasting.ExpiresIn)
		require.NoError(t, s.accounts.Prune(t.Context()))
		require.Equal(t, 2, s.count("lazr_tokens"))
		refused(s.withBearer(instant.Access), http.StatusUnauthorized, "Expired token") // by its own date, since its row is gone

		s.execute("UPDATE lazr_tokens SET last_used = ?", time.Now().AddDate(0, 0, -91))
		require.NoError(t, s.accounts.Prune(t.Context()))
		s.isRevoked(lasting)
		actsAs(s.withBearer(personal.Bearer), "alice")
	})
}

func TestADisabledAccountGetsNoToken(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		const why = "The account alice is disabled."
		c, machine, alice := s.nativeApp(), s.application(accounts.NewApplication{Name: "Cron", Account: "alice"}), s.signedIn("alice")
		held, code, device := granted(c.redeem(c.code(alice))), c.code(alice), c.startDevice()
		enterCode(alice, device.UserCode, approveAll).Status(http.StatusOK)

		require.NoError(t, s.twin().accounts.Disable(t.Context(), "alice"))
		refused(s.withBearer(held.Access), http.StatusUnauthorized, why)
		for _, answer := range []*httpexpect.Response{c.refresh(held), c.redeem(code), c.poll(device), machine.post("token", "grant_type=client_credentials")} {
			failsWith(answer, "invalid_grant", why)
		}
		c.decide(alice, approveAll).Header("Location").HasPrefix("/+login")

		require.NoError(t, s.accounts.Enable(t.Context(), "alice"))
		held = granted(c.refresh(held))
		_, err := s.accounts.RevokeTokens(t.Context(), "alice")
		require.NoError(t, err)
		s.isRevoked(held)
		failsWith(c.redeem(code), "invalid_grant", "unknown")
		failsWith(c.poll(device), "invalid_grant", "unknown")
	})
}

func TestMachines(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		const grant = "grant_type=client_credentials"
		c := s.application(accounts.NewApplication{Name: "Cron", Account: "alice", Level: accounts.ReadPrivate, Scopes: []string{"identity", "metrics"}})
		held := granted(c.post("token", grant))
		require.Equal(t, tokens{held.Access, "", "READ_PRIVATE identity metrics", held.ExpiresIn}, held)
		actsAs(s.withBearer(held.Access), "alice")
		require.Equal(t, "READ_PUBLIC metrics", granted(c.post("token", grant+"&scope=metrics+READ_PUBLIC")).Scope)
		failsWith(c.post("token", grant+"&scope=WRITE_PUBLIC"), "invalid_scope", "READ_PRIVATE")
		failsWith(c.post("token", grant+"&scope=other"), "invalid_scope", "other is none of")
		failsWith(s.nativeApp().post("token", grant), "unauthorized_client", "may use only authorization_code")
		failsWith(c.post("device"), "unauthorized_client", "may use only client_credentials")

		require.ErrorContains(t, s.accounts.Delete(t.Context(), "alice"), `1 among the OAuth 2 applications (see "application remove")`)
		require.NoError(t, s.accounts.RemoveApplication(t.Context(), c.ClientID))
		s.isRevoked(held)
		failsWith(c.post("token", grant), "invalid_client", "There is no application")
	})
}

func TestBadRequestsForTokens(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		const grant = "grant_type=client_credentials"
		c := s.application(accounts.NewApplication{Name: "Cron", Account: "alice"})
		for form, want := range map[string][2]string{
			"":                           {"invalid_request", "grant_type: Required"},
			"grant_type=password":        {"unsupported_grant_type", "Must be one of"},
			grant + "&" + grant:          {"invalid_request", "grant_type: It is given twice"},
			grant + "&scope=%00":         {"invalid_request", "scope: "},
			grant + "&scope=%22%C3%A9":   {"invalid_scope", "'? is none of"},
			grant + "&client_secret=":    {"invalid_client", "client_secret is missing or wrong"},
			grant + "&client_secret=abc": {"invalid_client", "client_secret is missing or wrong"},
			grant + "&client_id=":        {"invalid_client", "Send a client_id"},
			grant + "&a=" + strings.Repeat("a", 70_000): {"invalid_request", "too large"},
		} {
			failsWith(c.post("token", form), want[0], want[1])
		}
		failsWith(s.nativeApp().post("device", "client_secret=abc"), "invalid_client", "must send none")
		post := func() *httpexpect.Request { return s.Anonymous().POST("/+oauth/token") }
		failsWith(post().WithJSON(map[string]string{}).Expect(), "invalid_request", "x-www-form-urlencoded")
		failsWith(withForm(post(), grant+"&client_secret=a").WithBasicAuth(c.ClientID, c.ClientSecret).Expect(), "invalid_request", "not in both")
		withForm(post(), grant).WithBasicAuth(c.ClientID, "wrong").Expect().Status(http.StatusUnauthorized).Header("WWW-Authenticate").HasPrefix("Basic ")
		s.Anonymous().GET("/+oauth/token").Expect().Status(http.StatusMethodNotAllowed).JSON().Object().HasValue("error", "invalid_request")
	})
}

func TestAnApplicationRevokesOnlyItsOwnTokens(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		c, personal := s.nativeApp(), s.Token("alice", accounts.TokenOptions{})
		held := granted(c.redeem(c.code(s.signedIn("alice"))))
		failsWith(s.nativeApp().post("revoke", "token="+held.Access), "invalid_grant", "not issued to this application")
		failsWith(c.post("revoke", "token="+personal.Bearer), "invalid_grant", "not issued to this application")
		c.post("revoke", "token="+held.Access[:20]).Status(http.StatusOK)
		actsAs(s.withBearer(held.Access), "alice")
		for range 2 {
			c.at(s.twin()).post("revoke", "token="+held.Access+"&token_type_hint=refresh_token").Status(http.StatusOK)
		}
		s.isRevoked(held)
		failsWith(c.refresh(held), "invalid_grant", "revoked")
	})
}
