package accounts_test

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
)

func TestADisabledAccountIsRefusedEverywhere(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		const why = "The account alice is disabled."
		twin, token, browser := s.twin(), s.Token("alice", accounts.TokenOptions{}), s.signedIn("alice")
		pending := s.requestToken("tool", "")
		decide(browser, pending.Token, "approve", "READ_PUBLIC").Expect().Status(http.StatusOK)

		require.NoError(t, twin.accounts.Disable(t.Context(), "alice"))
		refused(s.withBearer(token.Bearer), http.StatusUnauthorized, why)
		refused(s.withPlaintext(token), http.StatusUnauthorized, why)
		refused(whoami(s.signing(token, nil)), http.StatusUnauthorized, why)
		refused(s.exchange(pending, ""), http.StatusForbidden, why)
		actsAs(whoamiByCookie(browser), "")
		signIn(s.visitor(), "alice", password).Expect().Status(http.StatusForbidden).Body().Contains(why)
		signIn(s.visitor(), "alice", "wrong").Expect().Status(http.StatusForbidden).Body().NotContains(why)
		_, err := s.accounts.Caller(t.Context(), "alice")
		require.Equal(t, http.StatusUnauthorized, statusOf(err))
		_, err = s.accounts.CreateToken(t.Context(), "alice", accounts.TokenOptions{})
		require.EqualError(t, err, why)

		require.NoError(t, twin.accounts.Enable(t.Context(), "alice"))
		actsAs(s.withBearer(token.Bearer), "alice")
		actsAs(whoamiByCookie(browser), "")
		actsAs(whoamiByCookie(s.signedIn("alice")), "alice")
	})
}

func TestTheLastAdministratorStays(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		ctx, twin := t.Context(), s.twin()
		s.AsAdmin("ops")
		s.AsAdmin("former")
		require.NoError(t, s.accounts.Disable(ctx, "former"))
		for _, err := range []error{s.accounts.Disable(ctx, "ops"), s.accounts.Delete(ctx, "ops"), s.accounts.SetAdmin(ctx, "ops", false)} {
			require.EqualError(t, err, "ops is the last administrator. Make another first.")
		}

		require.NoError(t, s.accounts.SetAdmin(ctx, "alice", true))
		var first, second error
		var both sync.WaitGroup
		both.Go(func() { first = s.accounts.SetAdmin(ctx, "ops", false) })
		both.Go(func() { second = twin.accounts.Disable(ctx, "alice") })
		both.Wait()
		require.ElementsMatch(t, []int{0, http.StatusConflict}, []int{statusOf(first), statusOf(second)})
	})
}

func TestDeleting(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		ctx, token, browser := t.Context(), s.Token("alice", accounts.TokenOptions{}), s.signedIn("alice")
		s.execute(`CREATE TABLE pins (reader BIGINT REFERENCES lazr_accounts (id), signer TEXT REFERENCES lazr_accounts (name));
			INSERT INTO pins SELECT id, name FROM lazr_accounts; INSERT INTO pins SELECT id, NULL FROM lazr_accounts;
			CREATE TABLE shelves (id BIGINT PRIMARY KEY REFERENCES lazr_accounts (id) ON DELETE CASCADE); INSERT INTO shelves SELECT id FROM lazr_accounts;
			CREATE TABLE books (shelf BIGINT REFERENCES shelves (id)); INSERT INTO books SELECT id FROM shelves`)
		require.ErrorContains(t, s.accounts.Delete(ctx, "alice"), "refer to the account: 2 in pins.reader, 1 in pins.signer.")

		s.accounts.OnDelete(func(ctx context.Context, user lazr.Caller) error {
			_, err := lazr.DB(ctx).ExecContext(ctx, "DELETE FROM pins WHERE reader = ?", user.ID)
			return err
		})
		require.ErrorContains(t, s.accounts.Delete(ctx, "alice"), "rows that would go with the account are still in use")
		require.Equal(t, 2, s.count("pins"))
		actsAs(s.withBearer(token.Bearer), "alice")

		s.execute("DELETE FROM books")
		require.NoError(t, s.twin().accounts.Disable(ctx, "alice"))
		require.NoError(t, s.accounts.Delete(ctx, "alice"))
		refused(s.withBearer(token.Bearer), http.StatusUnauthorized, "Unknown access token")
		actsAs(whoamiByCookie(browser), "")
		require.Zero(t, s.count("lazr_accounts"))
		require.True(t, lazr.IsNotFound(s.accounts.Delete(ctx, "alice")))
		_, err := s.accounts.Add(ctx, accounts.NewAccount{Name: "alice"})
		require.ErrorContains(t, err, "a name is never used again")

		s.add("bob", "")
		kept := errors.New("bob has a loan")
		s.accounts.OnDelete(func(context.Context, lazr.Caller) error { return kept })
		require.ErrorIs(t, s.accounts.Delete(ctx, "bob"), kept)
	})
}
