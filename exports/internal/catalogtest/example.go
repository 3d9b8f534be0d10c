package catalogtest

import (
	"context"
	"log"
	"log/slog"
	"os"

	"github.com/gantry-ws/gantry/lazr/app"
)

// Check ends an example, which has no test to fail, if there is an error.
func Check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

// OpenEmpty opens a catalog for an example, in a temporary folder that done removes.
func OpenEmpty(catalog app.App) (instance *app.Instance, dir string, done func()) {
	dir, err := os.MkdirTemp("", "example")
	Check(err)
	instance, err = catalog.Open(context.Background(), app.Options{Data: dir, Logger: slog.New(slog.DiscardHandler)})
	Check(err)
	return instance, dir, func() {
		Check(instance.Close())
		Check(os.RemoveAll(dir))
	}
}
