package device_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/user"
	"path/filepath"

	"github.com/gantry-ws/gantry/exports"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/models/demo"
	"github.com/gantry-ws/gantry/models/device"
)

func ExampleDevice() {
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
	me, err := user.Current()
	check(err)

	var d device.Device
	check(d.Open(ctx, device.Options{Root: filepath.Join(dir, "device"), User: me.Username, Logger: catalog.Logger}))
	defer func() { check(d.Close(ctx)) }()

	snap, err := d.Install(ctx, device.Installation{ID: "greeter.charmers"}) // from the catalog
	check(err)
	fmt.Println(snap.ID, snap.Status)
	// Output: greeter.charmers ACTIVE
}
