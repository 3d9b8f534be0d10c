package main

import (
	"time"

	"github.com/google/uuid"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
)

type message struct {
	ID      int64 `bun:",pk,autoincrement" lazr:"id"`
	BugID   int64
	Bug     *bug   `lazr:"bug" bun:"rel:belongs-to"`
	Content string `lazr:"content,writable,searchable" jsonschema:"minLength=1,maxLength=50000" example:"Me too"`
	OwnerID int64
	Owner   *accounts.Account `lazr:"owner,creator" bun:"rel:belongs-to"`
	Created time.Time         `lazr:"date_created,created"`
}

type attachment struct {
	ID      uuid.UUID `bun:",pk" lazr:"id"`
	BugID   int64
	Bug     *bug      `lazr:"bug" bun:"rel:belongs-to"`
	Title   string    `lazr:"title,writable" jsonschema:"maxLength=200"`
	Data    lazr.File `lazr:"data,initial,required"`
	OwnerID int64
	Owner   *accounts.Account `lazr:"owner,creator" bun:"rel:belongs-to"`
}

// Both paths go through the bug, so these are hidden whenever it is.
func declareDiscussion(api *lazr.API) {
	author := lazr.CallerIs("owner")
	deletable := lazr.Deletable(lazr.Allow(lazr.AnyOf(author, lazr.Through("bug", supervisors))))
	lazr.Entry[message](api, "message", "/bugs/{bug.id}/+message/{id}", lazr.Doc("A comment on a bug."), lazr.Editable(author), deletable)
	lazr.Entry[attachment](api, "bug_attachment", "/bugs/{bug.id}/+attachment/{id}", lazr.Doc("A file about a bug."), lazr.Editable(author), deletable)
}
