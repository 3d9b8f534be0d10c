package accounts_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
)

// history gives each event of an account as "KIND actor address", oldest first.
func (s site) history(name string) (lines []string) {
	s.t.Helper()
	events, err := s.accounts.Events(s.t.Context(), name, 100)
	require.NoError(s.t, err)
	for _, e := range slices.Backward(events) {
		lines = append(lines, strings.Join(strings.Fields(string(e.Kind)+" "+e.Actor+" "+e.Address), " "))
	}
	return lines
}

func TestEventsSayWhoDidWhat(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		ops, alice := s.AsAdmin("ops"), s.visitor()
		guessFrom("192.0.2.1", alice, "alice", "wrong").Status(http.StatusForbidden)
		guessFrom("192.0.2.2", alice, "alice", password).Status(http.StatusSeeOther)
		pending := s.requestToken("tool", "")
		decide(alice, pending.Token, "approve", "READ_PUBLIC").Expect().Status(http.StatusOK)
		alice.POST("/+tokens").WithFormField("revoke", s.credentialsIn(s.exchange(pending, ""), "tool").Token).Expect().Status(http.StatusSeeOther)
		require.NoError(t, s.accounts.SetPassword(t.Context(), "alice", password))
		for _, operation := range []string{"promote", "demote", "disable", "disable", "enable"} {
			ops.POST("/1.0/user_accounts/alice/+op/" + operation).Expect().Status(http.StatusOK)
		}
		ops.DELETE("/1.0/user_accounts/alice").Expect().Status(http.StatusOK)

		const byAlice, byOps = " alice 127.0.0.1", " ops 127.0.0.1"
		require.Equal(t, []string{
			"ADDED", "SIGN_IN_REFUSED 192.0.2.1", "SIGNED_IN alice 192.0.2.2", "ACCESS_APPROVED" + byAlice, "TOKEN_GRANTED 127.0.0.1", "TOKEN_REVOKED" + byAlice,
			"PASSWORD_SET", "PROMOTED" + byOps, "DEMOTED" + byOps, "DISABLED" + byOps, "ENABLED" + byOps, "DELETED" + byOps,
		}, s.history("alice"))
		_, err := s.accounts.Events(t.Context(), "nobody", 1)
		require.True(t, lazr.IsNotFound(err))
	})
}

func TestANameThatHasNoAccountIsNotRecorded(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		signIn(s.visitor(), "my-password", "x").Expect().Status(http.StatusForbidden)
		events, err := s.accounts.Events(t.Context(), "", 1)
		require.NoError(t, err)
		require.Equal(t, []*accounts.Event{{
			ID: 2, Date: events[0].Date, Kind: "SIGN_IN_REFUSED", Address: "127.0.0.1", Detail: "The name or the password was wrong.",
		}}, events)
	})
}

func TestOnlyOldEventsArePruned(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		s.signedIn("alice")
		for id, days := range map[int]int{1: 401, 2: 399} {
			s.execute("UPDATE lazr_account_events SET date = ? WHERE id = ?", time.Now().AddDate(0, 0, -days), id)
		}
		require.NoError(t, s.accounts.Prune(t.Context()))
		require.Equal(t, []string{"SIGNED_IN alice 127.0.0.1"}, s.history("alice"))
	})
}
