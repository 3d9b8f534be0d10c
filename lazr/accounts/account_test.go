package accounts_test

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
)

func statusOf(err error) int {
	if refusal, ok := errors.AsType[*lazr.Error](err); ok {
		return refusal.Status
	}
	return 0
}

func TestAdd(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		added, err := s.accounts.Add(t.Context(), accounts.NewAccount{Name: "0-ops", Admin: true})
		require.NoError(t, err)
		require.True(t, added.SignedIn())
		require.Equal(t, lazr.Caller{ID: added.ID, Name: "0-ops", Admin: true, Write: true, Private: true}, added)
		found, err := s.accounts.Caller(t.Context(), "0-ops")
		require.NoError(t, err)
		require.Equal(t, added, found)

		_, err = s.accounts.Add(t.Context(), accounts.NewAccount{Name: "0-ops"})
		require.Equal(t, http.StatusConflict, statusOf(err))
		for _, name := range []string{"", "-a", "Alice", "a b", "a\n", "a\x00", "é", strings.Repeat("a", 65)} {
			_, err = s.accounts.Add(t.Context(), accounts.NewAccount{Name: name})
			require.ErrorContains(t, err, "name: Use", name)
			_, err = s.accounts.Caller(t.Context(), name)
			require.True(t, lazr.IsNotFound(err), name)
		}
	})
}

func TestAddJoinsTheTransaction(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		later := errors.New("a later step failed")
		require.ErrorIs(t, s.Instance.DB.Write(t.Context(), func(ctx context.Context) error {
			_, err := s.accounts.Add(ctx, accounts.NewAccount{Name: "bob"})
			require.NoError(t, err)
			return later
		}), later)
		_, err := s.accounts.Caller(t.Context(), "bob")
		require.True(t, lazr.IsNotFound(err))
	})
}
