package client_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/client"
)

func TestPagesThatLoopEndInAnError(t *testing.T) {
	s := connect(t, client.Config{}, routes{"/1.0/all-bugs": answer(`{"entries": [], "next_collection_link": "ROOT/all-bugs"}`)})
	_, err := s.Bugs.Collect(t.Context())
	require.ErrorContains(t, err, "the pages lead back to")
	_, err = s.Bugs.Total(t.Context())
	require.ErrorContains(t, err, "does not give its total")
}

func TestAllReadsNoPageBeforeItIsNeeded(t *testing.T) {
	s := connect(t, client.Config{}, routes{"/1.0/all-bugs": answer(`{"entries": [` + bugJSON(`"title": "a"`) + `], "next_collection_link": "ROOT/gone"}`)})
	var errs []error
	for _, err := range s.Bugs.All(t.Context()) {
		errs = append(errs, err)
	}
	require.Len(t, errs, 2)
	require.NoError(t, errs[0])
	require.ErrorIs(t, errs[1], client.ErrNotFound)
	for b, err := range s.Bugs.All(t.Context()) {
		require.NoError(t, err)
		require.Equal(t, "a", b.Title)
		break
	}
}

func TestWriteListTakesAPlainArray(t *testing.T) {
	s := connect(t, client.Config{}, routes{"POST /1.0/all-bugs": answer("[" + bugJSON(`"title": "a"`) + "]")})
	bugs, err := client.WriteList[*bug](t.Context(), s.Bugs, "import", nil)
	require.NoError(t, err)
	require.Len(t, bugs, 1)
	require.Equal(t, "a", bugs[0].Title)
}
