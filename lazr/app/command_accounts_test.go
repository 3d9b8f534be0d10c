package app_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

func TestPasswordsAreSetFromStandardInput(t *testing.T) {
	eachProgram(t, func(t *testing.T, p *program) {
		s := p.serve()
		require.Equal(t, outcome{stdout: "Added ops.\n"}, p.try("\uFEFFfirst password\r\n", "user", "add", "ops", "--password-stdin"))
		s.signIn("ops", "first password").Status(http.StatusSeeOther)
		require.Equal(t, outcome{}, p.try("second password", "user", "password", "ops"))
		s.signIn("ops", "first password").Status(http.StatusForbidden)
		s.signIn("ops", "second password").Status(http.StatusSeeOther)
	})
}

func TestUserIsAddedWithItsHookOrNotAtAll(t *testing.T) {
	eachProgram(t, func(t *testing.T, p *program) {
		require.Contains(t, p.try("", "user", "add", "ops", "--email", "refused").stderr, "Is refused.")
		p.run("user", "add", "ops", "--email", "ops@example.com")
		p.serve().GET("/1.0/notes").Expect().JSON().Path("$.entries[0]").Object().
			HasValue("text", "ops@example.com").HasValue("author", "ops")
	})
}

func TestTokenFlagsLimitTheToken(t *testing.T) {
	eachProgram(t, func(_ *testing.T, p *program) {
		s := p.serve()
		p.run("user", "add", "ops")
		s.jot(p.token("ops", "--expires", "1h", "--description", "Nightly")).Status(http.StatusCreated)
		s.jot(p.token("ops", "--level", "read_private")).Status(http.StatusForbidden)
		s.jot(p.token("ops", "--scope", "metrics")).Status(http.StatusForbidden)
		s.jot(p.token("ops", "--scope", "jotting", "--expires", "30d")).Status(http.StatusCreated)
		s.jot(p.token("ops", "--expires", "1ns")).Status(http.StatusUnauthorized)
	})
}

func TestAnUnknownScopeIsGivenWithAWarning(t *testing.T) {
	p := newProgram(t)
	p.run("user", "add", "ops")
	for _, command := range []string{"token create ops", "application add Tool"} {
		got := p.try("", strings.Fields(command+" --scope joting --scope metrics")...)
		require.Zero(t, got.status)
		require.True(t, json.Valid([]byte(got.stdout)), got.stdout)
		require.Regexp(t, `^.*no operation has this scope.* scope=joting known="jotting metrics"\n$`, got.stderr)
	}
}

func TestAccountsAreManagedBesideAServer(t *testing.T) {
	eachProgram(t, func(t *testing.T, p *program) {
		s := p.serve()
		p.run("user", "add", "ops", "--admin")
		p.run("user", "add", "bob")
		first, second := p.token("bob", "--description", "Nightly <job>"), p.token("bob")
		require.Equal(t, "Disabled bob.\n", p.run("user", "disable", "bob"))
		s.jot(first).Status(http.StatusUnauthorized)
		require.Regexp(t, `^NAME +ROLE +STATUS +CREATED\nbob +user +disabled +20\S+\nops +admin +enabled +20\S+\n$`, p.run("user", "list"))
		p.run("user", "enable", "bob")
		s.jot(first).Status(http.StatusCreated)

		require.Contains(t, p.try("", "token", "revoke", "bob").stderr, "give either a token or --all")
		p.run("token", "revoke", "bob", strings.TrimPrefix(second, "Bearer ")[:20])
		s.jot(second).Status(http.StatusUnauthorized)
		s.stop()
		require.Regexp(t, `DESCRIPTION\n\w{20} +WRITE_PRIVATE +20\S+ +never +20\S+ +personal +- +Nightly <job>\n$`, p.run("token", "list", "bob"))
		require.Equal(t, "Tokens revoked: 1\n", p.run("token", "revoke", "bob", "--all"))
		require.Equal(t, "[]\n", p.run("token", "list", "bob", "--json"))

		require.Contains(t, p.try("", "user", "demote", "ops").stderr, "ops is the last administrator")
		p.run("user", "promote", "bob")
		p.run("user", "delete", "ops")
		require.Regexp(t, `DETAIL\n\S+ +DELETED +ops [ -]+\n\S+ +PROMOTED +bob [ -]+\n$`, p.run("user", "events", "--limit", "2"))
	})
}

func TestAProgramKeepsThePathsAndFlagsThatItHadFirst(t *testing.T) {
	older := notepad()
	older.Mount = func(i *app.Instance) { i.Service.Mount("/+password", http.HandlerFunc(echo)) }
	older.ServeFlags = func(flags *pflag.FlagSet) { flags.Int("quota", 0, "notes for each user") }
	lazrtest.Start(t, older).Anonymous().POST("/+password").WithText("its own").Expect().Body().IsEqual("its own")
	serve, _, err := older.Command().Find([]string{"serve"})
	require.NoError(t, err)
	require.Equal(t, "notes for each user", serve.Flag("quota").Usage)
}

func TestApplicationsAreManagedByCommand(t *testing.T) {
	eachProgram(t, func(t *testing.T, p *program) {
		s := p.serve("--open-registration")
		p.run("user", "add", "cron")
		require.Regexp(t, `^{\n  "client_id": "\w{20}"\n}\n$`, p.run("application", "add", "Site", "--redirect-uri", "https://app.test/a,b"))
		require.Contains(t, p.try("", "application", "add", "Site", "--redirect-uri", "app.test").stderr, `"app.test" must be https`)
		var machine accounts.ClientCredentials
		require.NoError(t, json.Unmarshal([]byte(p.run("application", "add", "Job", "--account", "cron", "--level", "write_public")), &machine))
		token := "Bearer " + s.POST("/+oauth/token").WithBasicAuth(machine.ClientID, machine.ClientSecret).WithFormField("grant_type", "client_credentials").
			Expect().JSON().Path("$.access_token").String().Raw()
		s.jot(token).Status(http.StatusCreated)
		s.POST("/+oauth/register").WithJSON(map[string]any{"redirect_uris": []string{"test.app:/"}}).Expect().Status(http.StatusCreated)

		require.Regexp(t, `(?m) public +operator +WRITE_PRIVATE +- +Site +https://app.test/a,b +-\n.* confidential +operator +WRITE_PUBLIC +cron +Job +- +-\n.* itself `, p.run("application", "list"))
		p.run("application", "remove", machine.ClientID)
		s.jot(token).Status(http.StatusUnauthorized)
	})
}
