package models_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/gantry-ws/gantry/exports"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/models"
)

func ExampleImporter() {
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

	source := filepath.Join(dir, "wiki")
	check(os.Mkdir(source, 0o700))
	check(os.WriteFile(filepath.Join(source, "metadata.yaml"), []byte("name: wiki\nsummary: A wiki\ndescription: Pages.\n"), 0o600))
	owner, err := models.Me(ctx)
	check(err)
	for _, item := range models.FindImportable(source) {
		_, err := models.Importer{Owner: owner, Series: "noble"}.Import(ctx, item)
		check(err)
	}

	charm, err := models.ViewCharm(ctx, "cs:~ops/noble/wiki")
	check(err)
	fmt.Println(charm.ID(), charm.Summary)
	// Output: ~ops/noble/wiki-0 A wiki
}
