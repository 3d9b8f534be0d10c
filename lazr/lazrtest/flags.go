package lazrtest

import (
	"testing"

	"github.com/spf13/pflag"

	"github.com/gantry-ws/gantry/lazr/app"
)

// WithFlags sets flags that the app or its parts add to "serve", and returns the app. They hold for
// every server of those parts, so make the app anew for each test.
//
//	server := lazrtest.Start(t, lazrtest.WithFlags(t, newApp(), "--webhook-allow=127.0.0.1"))
func WithFlags(t testing.TB, program app.App, args ...string) app.App {
	t.Helper()
	flags := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	if program.ServeFlags != nil {
		program.ServeFlags(flags)
	}
	if err := flags.Parse(args); err != nil {
		t.Fatalf("among the flags that the app adds to serve: %v", err)
	}
	return program
}
