// Todo is the whole service that the README shows.
package main

import (
	"context"
	"embed"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/store"
)

type task struct {
	ID      int64      `bun:",pk,autoincrement" lazr:"id"`
	Title   string     `lazr:"title,writable,searchable" jsonschema:"minLength=1,maxLength=200"`
	Due     *time.Time `lazr:"due,writable,sortable"`
	Done    bool       `lazr:"is_done,filterable"`
	OwnerID int64
	Owner   *accounts.Account `lazr:"owner,creator" bun:"rel:belongs-to"`
}

func (t *task) finish(context.Context, lazr.None) error {
	t.Done = true // saved when the method returns
	return nil
}

func declare() *lazr.API {
	api, owner := lazr.NewAPI(lazr.Info{Title: "To do", Strict: true}), lazr.CallerIs("owner")
	accounts.Publish(api, lazr.SignedIn)
	lazr.Collection[task](api, "tasks", lazr.Create("add", lazr.Allow(lazr.SignedIn)))
	lazr.Entry[task](api, "task", "/tasks/{id}",
		lazr.Visible(owner), lazr.Editable(owner), lazr.Write("finish", (*task).finish), lazr.Deletable())
	return api
}

//go:embed migrations
var migrations embed.FS // written by "todo migration new tasks"

var todo = app.App{Name: "todo", Declare: declare, Migrations: []store.Migrations{{Name: "todo", Files: migrations}}}

func main() { todo.Main() }
