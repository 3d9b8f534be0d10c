package main

import (
	"context"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
)

// Note is a row of the table notes. Only fields with a lazr tag are published, and
// only those tagged writable can be set by clients. After changing the fields, run
//
//	go run . migration new NAME
type Note struct {
	ID       int64     `bun:",pk,autoincrement" lazr:"id"`
	Text     string    `lazr:"text,writable" jsonschema:"minLength=1,maxLength=500" example:"Buy milk" doc:"What it says."`
	Shared   bool      `lazr:"is_shared,filterable" doc:"Whether anyone may read it."`
	Created  time.Time `lazr:"date_created,created,sortable,filterable" doc:"When it was written."`
	AuthorID int64
	Author   *accounts.Account `lazr:"author,creator" bun:"rel:belongs-to" doc:"Who wrote it."`
}

var author = lazr.CallerIs("author")

func declareNotes(api *lazr.API) {
	lazr.Collection[Note](api, "notes",
		lazr.Doc("The notes that you can read."),
		lazr.Create("add", lazr.Allow(lazr.SignedIn), lazr.Doc("Write a note.")),
		lazr.Read("mine", Notes.Mine, lazr.Doc("List your own notes, newest first.")),
	)
	lazr.Entry[Note](api, "note", "/notes/{id}",
		lazr.Doc("Something to remember."),
		lazr.Visible(lazr.AnyOf(author, lazr.FieldIs("is_shared", true))),
		lazr.Editable(author),
		lazr.Write("share", (*Note).Share, lazr.Doc("Let anyone read the note.")),
		lazr.Deletable(),
	)
}

// Share needs no query: what a write operation changes in its receiver is saved.
func (n *Note) Share(context.Context, lazr.None) error {
	if n.Shared {
		return lazr.Conflict("The note is already shared.")
	}
	n.Shared = true
	return nil
}

// Notes has the collection's operations.
type Notes struct{}

// Mine returns a query. The engine adds the visibility rule and cuts it into batches.
func (Notes) Mine(context.Context, lazr.None) (lazr.List[Note], error) {
	return lazr.Select[Note]().Passing(author).OrderBy("-created"), nil
}
