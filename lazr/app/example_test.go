package app_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
)

// A program usually just calls Main. Open gives the same service to Go code.
func ExampleApp_Open() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	data, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(data)

	ctx := context.Background()
	program := app.App{Name: "empty", Declare: func() *lazr.API { return lazr.NewAPI(lazr.Info{Title: "Empty", Strict: true}) }}
	instance, err := program.Open(ctx, app.Options{Data: data})
	check(err)
	defer instance.Close()

	check(instance.AddUser(ctx, accounts.NewAccount{Name: "ops"}, ""))
	token, err := instance.Accounts.CreateToken(ctx, "ops", accounts.TokenOptions{Level: accounts.ReadPrivate})
	check(err)
	caller, err := instance.Accounts.AuthenticateBearer(ctx, token.Bearer)
	check(err)
	fmt.Println(caller.Name, "may write:", caller.Write)
	// Output: ops may write: false
}
