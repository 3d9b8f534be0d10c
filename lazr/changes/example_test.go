package changes_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"net/http/httptest"
	"os"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/changes"
	"github.com/gantry-ws/gantry/lazr/client"
)

type notice struct {
	ID   int64  `bun:",pk,autoincrement" lazr:"id"`
	Text string `lazr:"text"`
}

func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	board := app.App{
		Name:       "board",
		Migrations: migrations("CREATE TABLE notices (id {{id}}, text {{text}} NOT NULL)"),
		Declare: func() *lazr.API {
			api := lazr.NewAPI(lazr.Info{Title: "Board", Strict: true})
			lazr.Entry[notice](api, "notice", "/notices/{id}", lazr.Visible(lazr.Anyone), changes.Logged())
			return api
		},
	}.With(changes.Part())

	ctx := context.Background()
	data, err := os.MkdirTemp("", "board")
	check(err)
	defer os.RemoveAll(data)
	instance, err := board.Open(ctx, app.Options{Data: data, Logger: slog.New(slog.DiscardHandler)})
	check(err)
	defer instance.Close()
	server := httptest.NewServer(instance)
	defer server.Close()

	reader, err := client.Connect(ctx, server.URL+"/1.0/", client.Config{}, new(struct{}))
	check(err)
	cursor, err := reader.Cursor(ctx)
	check(err)

	writing, lunch := instance.Service.Context(ctx, lazr.Caller{}), &notice{Text: "Lunch at noon"}
	check(lazr.Insert(writing, lunch))
	check(lazr.Update(writing, lunch, func() { lunch.Text = "Lunch at one" }))
	check(lazr.Delete(writing, lunch))

	for change, err := range reader.Changes(ctx, cursor) {
		check(err)
		fmt.Println(change.Kind, strings.TrimPrefix(change.EntryLink, server.URL), change.Fields)
		if change.Kind == client.EntryGone {
			break
		}
	}
	// Output:
	// created /1.0/notices/1 []
	// changed /1.0/notices/1 [text]
	// gone /1.0/notices/1 []
}
