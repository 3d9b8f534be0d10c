package webdm_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os/user"
	"path/filepath"

	"github.com/gantry-ws/gantry/exports"
	"github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/exports/webdm"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/models/device"
)

func ExampleMount() {
	catalog, dir, done := catalogtest.OpenEmpty(exports.App())
	defer done()
	ctx := catalog.Service.Context(context.Background(), lazr.Caller{})
	me, err := user.Current()
	catalogtest.Check(err)
	var d device.Device
	catalogtest.Check(d.Open(ctx, device.Options{Root: filepath.Join(dir, "device"), User: me.Username, Logger: catalog.Logger}))
	defer func() { catalogtest.Check(d.Close(ctx)) }()

	webdm.Mount(catalog, &d)

	for _, account := range []accounts.NewAccount{{Name: "guest"}, {Name: "ops", Admin: true}} {
		catalogtest.Check(catalog.AddUser(ctx, account, ""))
		token, err := catalog.Accounts.CreateToken(ctx, account.Name, accounts.TokenOptions{})
		catalogtest.Check(err)
		request, reply := httptest.NewRequest(http.MethodGet, "/api/v2/packages/", nil), httptest.NewRecorder()
		request.Header.Set("Authorization", "Bearer "+token.Bearer)
		catalog.ServeHTTP(reply, request)
		fmt.Println(account.Name, reply.Code)
	}
	// Output:
	// guest 403
	// ops 200
}
