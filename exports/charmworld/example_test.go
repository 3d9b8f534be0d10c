package charmworld_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"

	"github.com/gantry-ws/gantry/exports"
	"github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/models/demo"
)

func Example() {
	catalog, _, done := catalogtest.OpenEmpty(exports.App()) // which calls Mount
	defer done()
	catalogtest.Check(catalog.AddUser(context.Background(), accounts.NewAccount{Name: "ops", Admin: true}, ""))
	ctx, err := catalog.ContextAs(context.Background(), "ops")
	catalogtest.Check(err)
	catalogtest.Check(lazr.Transact(ctx, func(ctx context.Context) error { return demo.Load(ctx, catalog) }))

	reply := httptest.NewRecorder()
	catalog.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/api/3/charm/noble/postgresql", nil))
	var answer struct{ Charm struct{ URL string } }
	catalogtest.Check(json.Unmarshal(reply.Body.Bytes(), &answer))
	fmt.Println(reply.Code, answer.Charm.URL)
	// Output: 200 cs:noble/postgresql-0
}
