package lazrtest_test

import (
	"fmt"
	"testing"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/exampletest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

func ExampleStart() {
	club := app.App{Name: "club", Declare: func() *lazr.API {
		api := lazr.NewAPI(lazr.Info{Title: "Club", Strict: true})
		accounts.Publish(api, lazr.SignedIn)
		return api
	}}
	exampletest.Run(func(t testing.TB) {
		server := lazrtest.Start(t, club)
		fmt.Println(server.As("ada").GET("/1.0/~ada").Expect().JSON().Path("$.name").Raw())
		fmt.Println(server.Anonymous().GET("/1.0/people").Expect().JSON().Path("$.total_size").Raw())
	})
	// Output:
	// ada
	// 0
}
