package mcp_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"net/http/httptest"
	"os"
	"testing/fstest"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
	"golang.org/x/oauth2"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/mcp"
	"github.com/gantry-ws/gantry/lazr/store"
)

type notice struct {
	ID   int64  `bun:",pk,autoincrement" lazr:"id"`
	Text string `lazr:"text,writable" jsonschema:"maxLength=20"`
}

func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	board := app.App{
		Name: "board",
		Migrations: []store.Migrations{{Name: "board", Files: fstest.MapFS{
			"0001_notices.sql": {Data: []byte("CREATE TABLE notices (id {{id}}, text {{text}} NOT NULL)")},
		}}},
		Declare: func() *lazr.API {
			api := lazr.NewAPI(lazr.Info{Title: "Board", Strict: true})
			lazr.Collection[notice](api, "notices", lazr.Create("pin", lazr.Allow(lazr.SignedIn)))
			lazr.Entry[notice](api, "notice", "/notices/{id}", lazr.Visible(lazr.Anyone), lazr.Editable(lazr.SignedIn))
			return api
		},
	}.With(mcp.Part())

	ctx := context.Background()
	data, err := os.MkdirTemp("", "board")
	check(err)
	defer os.RemoveAll(data)
	instance, err := board.Open(ctx, app.Options{Data: data, Logger: slog.New(slog.DiscardHandler)})
	check(err)
	defer instance.Close()
	server := httptest.NewServer(instance)
	defer server.Close()

	check(instance.AddUser(ctx, accounts.NewAccount{Name: "ada"}, ""))
	token, err := instance.Accounts.CreateToken(ctx, "ada", accounts.TokenOptions{})
	check(err)
	agent, err := sdk.NewClient(&sdk.Implementation{Name: "agent"}, nil).Connect(ctx, &sdk.StreamableClientTransport{
		Endpoint:   server.URL + "/1.0/+mcp",
		HTTPClient: oauth2.NewClient(ctx, oauth2.StaticTokenSource(&oauth2.Token{AccessToken: token.Bearer})),
	}, nil)
	check(err)
	defer agent.Close()

	for tool, err := range agent.Tools(ctx, nil) {
		check(err)
		fmt.Println(tool.Name)
	}
	for _, text := range []string{"Lunch at noon", "Lunch at a quarter past noon"} {
		result, err := agent.CallTool(ctx, &sdk.CallToolParams{Name: "notices_pin", Arguments: map[string]string{"text": text}})
		check(err)
		if answer := result.StructuredContent.(map[string]any); result.IsError {
			fmt.Println(answer["detail"])
		} else {
			fmt.Println(answer["id"], answer["text"])
		}
	}
	// Output:
	// delete
	// edit
	// get
	// list
	// notices_pin
	// 1 Lunch at noon
	// text: Must be at most 20 characters long.
	// Correct the arguments, and call again.
}
