package demo_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/gantry-ws/gantry/exports"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/models"
	"github.com/gantry-ws/gantry/models/demo"
)

func ExampleLoad() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)
	catalog, err := exports.App().Open(context.Background(), app.Options{Data: dir})
	check(err)
	defer catalog.Close()
	check(catalog.AddUser(context.Background(), accounts.NewAccount{Name: "ops", Admin: true}, ""))
	ctx, err := catalog.ContextAs(context.Background(), "ops")
	check(err)

	check(lazr.Transact(ctx, func(ctx context.Context) error { return demo.Load(ctx, catalog) }))
	charm, err := models.ViewCharm(ctx, "cs:noble/postgresql")
	check(err)
	fmt.Println(charm.Charm.Name, "is official:", charm.IsOfficial())
	// Output: postgresql is official: true
}
