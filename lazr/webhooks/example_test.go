package webhooks_test

import (
	"fmt"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/changes"
	"github.com/gantry-ws/gantry/lazr/jobs"
	"github.com/gantry-ws/gantry/lazr/webhooks"
)

func Example() {
	type notice struct {
		ID   int64  `bun:",pk,autoincrement" lazr:"id"`
		Text string `lazr:"text,writable"`
	}
	program := app.App{Name: "board", Declare: func() *lazr.API {
		api := lazr.NewAPI(lazr.Info{Title: "Board", Strict: true})
		lazr.Entry[notice](api, "notice", "/notices/{id}", lazr.Visible(lazr.Anyone), lazr.Editable(lazr.Admins), webhooks.Target())
		return api
	}}.With(changes.Part(), jobs.Part(), webhooks.Part())

	description, err := program.Declare().Describe()
	if err != nil {
		panic(err)
	}
	for _, entry := range description.Versions[0].Entries {
		for _, operation := range entry.Operations {
			if entry.Name == "notice" {
				fmt.Println(operation.Name)
			}
		}
	}
	// Output: newWebhook
}
