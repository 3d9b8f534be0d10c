package murano_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"

	"github.com/gantry-ws/gantry/exports"
	"github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/accounts"
)

func Example() {
	catalog, _, done := catalogtest.OpenEmpty(exports.App()) // which calls Mount
	defer done()
	ctx := context.Background()
	catalogtest.Check(catalog.AddUser(ctx, accounts.NewAccount{Name: "ada"}, ""))
	token, err := catalog.Accounts.CreateToken(ctx, "ada", accounts.TokenOptions{})
	catalogtest.Check(err)

	request, reply := httptest.NewRequest(http.MethodGet, "/v1/catalog/packages", nil), httptest.NewRecorder()
	request.Header.Set("X-Auth-Token", token.Bearer)
	catalog.ServeHTTP(reply, request)
	fmt.Println(reply.Code, reply.Body)
	// Output: 200 {"packages":[]}
}
