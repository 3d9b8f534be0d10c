package app_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"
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
		s.jot(p.token("ops", "--scope", "other")).Status(http.StatusForbidden)
		s.jot(p.token("ops", "--expires", "1ns")).Status(http.StatusUnauthorized)
	})
}
