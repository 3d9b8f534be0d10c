// This program serves an API of notes. Run it with --help to see its commands.
package main

import (
	"embed"

	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/store"
)

//go:embed migrations
var migrations embed.FS

func newApp() app.App {
	return app.App{
		Name:       "starter",
		Summary:    "An API of notes",
		Declare:    declare,
		Migrations: []store.Migrations{{Name: "starter", Files: migrations}},
	}
}

func main() { newApp().Main() }
