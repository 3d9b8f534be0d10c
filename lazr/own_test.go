package lazr_test

import (
	"context"
	"net/http"
	"slices"
	"testing"
	"testing/fstest"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store"
)

// ownApp is a Strict service with tables and declarations of a test's own.
func ownApp(schema string, declare func(*lazr.API)) app.App {
	return appWith(lazr.Info{Strict: true}, schema, declare)
}

func appWith(info lazr.Info, schema string, declare func(*lazr.API)) app.App {
	return app.App{
		Name: "own", Migrations: []store.Migrations{{Name: "own", Files: fstest.MapFS{"0001_own.sql": {Data: []byte(schema)}}}},
		Declare: func() *lazr.API {
			api := lazr.NewAPI(info)
			declare(api)
			return api
		},
	}
}

// public declares a type that anyone reads at /things, and anyone signed in writes.
func public[T any](api *lazr.API, options ...lazr.Option) {
	lazr.Collection[T](api, "things")
	lazr.Entry[T](api, "thing", "/things/{id}", append(options, lazr.Visible(lazr.Anyone), lazr.Editable(lazr.SignedIn))...)
}

// execute writes as another program would.
func execute(t *testing.T, s *lazrtest.Server, statement string, args ...any) {
	t.Helper()
	db := s.Instance.DB
	require.NoError(t, db.Write(t.Context(), func(ctx context.Context) error {
		_, err := db.Bun(ctx).ExecContext(ctx, statement, args...)
		return err
	}))
}

// walk follows the pages of /things, two entries at a time, and returns the ids.
func walk(t *testing.T, s *lazrtest.Server, query string) []int {
	t.Helper()
	ids := []int{}
	for next := s.URL + "/1.0/things?ws.size=2&ws.fields=id&" + query; next != ""; {
		var page struct {
			Next    string `json:"next_collection_link"`
			Entries []struct{ ID int }
		}
		s.Anonymous().Request(http.MethodGet, "").WithURL(next).Expect().Status(http.StatusOK).JSON().Decode(&page)
		for _, entry := range page.Entries {
			require.NotContains(t, ids, entry.ID, query)
			ids = append(ids, entry.ID)
		}
		if next = page.Next; next != "" {
			require.Contains(t, next, "memo=", query)
		}
	}
	return ids
}

// requireOrder walks by a field both ways.
func requireOrder(t *testing.T, s *lazrtest.Server, field string, ascending []int) {
	t.Helper()
	require.Equal(t, ascending, walk(t, s, "ws.order="+field), field)
	descending := slices.Clone(ascending)
	slices.Reverse(descending)
	require.Equal(t, descending, walk(t, s, "ws.order=-"+field), "-"+field)
}

func patchThing(client *httpexpect.Expect, id any, changes object) *httpexpect.Response {
	return client.PATCH("/1.0/things/{id}", id).WithJSON(changes).Expect()
}
