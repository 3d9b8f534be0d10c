package enginetest

import (
	"context"
	"net/http"
	"slices"
	"testing"
	"testing/fstest"
	"time"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"
	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store"
)

// OwnApp is a Strict service with tables and declarations of a test's own.
func OwnApp(schema string, declare func(*lazr.API)) app.App {
	return AppWith(lazr.Info{Strict: true}, schema, declare)
}

func AppWith(info lazr.Info, schema string, declare func(*lazr.API)) app.App {
	return app.App{
		Name: "own", Migrations: []store.Migrations{{Name: "own", Files: fstest.MapFS{"0001_own.sql": {Data: []byte(schema)}}}},
		Declare: func() *lazr.API {
			api := lazr.NewAPI(info)
			declare(api)
			return api
		},
	}
}

// Public declares a type that anyone reads at /things, and anyone signed in writes.
func Public[T any](api *lazr.API, options ...lazr.Option) {
	lazr.Collection[T](api, "things")
	lazr.Entry[T](api, "thing", "/things/{id}", append(options, lazr.Visible(lazr.Anyone), lazr.Editable(lazr.SignedIn))...)
}

// Execute writes as another program would.
func Execute(t *testing.T, s *lazrtest.Server, statement string, args ...any) {
	t.Helper()
	db := s.Instance.DB
	require.NoError(t, db.Write(t.Context(), func(ctx context.Context) error {
		_, err := db.Bun(ctx).ExecContext(ctx, statement, args...)
		return err
	}))
}

// Walk follows the pages of /things, two entries at a time, and returns the ids.
func Walk(t *testing.T, s *lazrtest.Server, query string) []int {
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

// RequireOrder walks by a field both ways.
func RequireOrder(t *testing.T, s *lazrtest.Server, field string, ascending []int) {
	t.Helper()
	require.Equal(t, ascending, Walk(t, s, "ws.order="+field), field)
	descending := slices.Clone(ascending)
	slices.Reverse(descending)
	require.Equal(t, descending, Walk(t, s, "ws.order=-"+field), "-"+field)
}

func PatchThing(client *httpexpect.Expect, id any, changes Object) *httpexpect.Response {
	return client.PATCH("/1.0/things/{id}", id).WithJSON(changes).Expect()
}

type Event struct {
	bun.BaseModel `bun:"table:things"`

	ID    int64     `bun:",pk,autoincrement" lazr:"id"`
	At    time.Time `lazr:"at,sortable,filterable" bun:",default:current_timestamp"`
	Name  string    `lazr:"name,sortable,filterable"`
	Score int       `lazr:"score,sortable,filterable"`
	Extra any       `lazr:"extra" bun:",json_use_number"`
}

func EventApp() app.App {
	return OwnApp(`CREATE TABLE things (id {{id}}, at {{time}} NOT NULL DEFAULT CURRENT_TIMESTAMP, name {{text}}, score BIGINT, extra {{text}});
		CREATE INDEX things_by_time ON things (at, id)`, func(api *lazr.API) { Public[Event](api) })
}

type Shop struct {
	ID int64 `bun:",pk" lazr:"id"`
}

func IDsAt(s *lazrtest.Server, query string) []int {
	var page struct{ Entries []struct{ ID int } }
	s.Anonymous().GET("/1.0/things").WithQueryString("ws.fields=id&" + query).Expect().Status(http.StatusOK).JSON().Decode(&page)
	ids := []int{}
	for _, entry := range page.Entries {
		ids = append(ids, entry.ID)
	}
	return ids
}
