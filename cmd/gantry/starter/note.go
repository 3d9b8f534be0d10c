package main

import (
	"context"
	"time"

	"github.com/gantry-ws/gantry/lazr"
)

// Note is a row of the table notes. Only fields with a lazr tag are published, and
// only those tagged writable can be changed by PATCH.
type Note struct {
	ID       int64     `bun:",pk,autoincrement" lazr:"id"`
	Text     string    `lazr:"text,writable" jsonschema:"minLength=1,maxLength=500" example:"Buy milk" doc:"What it says."`
	Shared   bool      `lazr:"is_shared" doc:"Whether anyone may read it."`
	Created  time.Time `lazr:"date_created" doc:"When it was written."`
	AuthorID int64
}

func declareNotes(api *lazr.API) {
	author := lazr.SQLRule("its author", func(c lazr.Caller) lazr.SQL {
		return lazr.Expr("author_id = ?", c.ID)
	})
	readers := lazr.SQLRule("its author, and anyone once it is shared", func(c lazr.Caller) lazr.SQL {
		return lazr.Expr("shared OR author_id = ?", c.ID)
	})
	lazr.Collection[Note](api, "notes",
		lazr.Doc("The notes that you can read."),
		lazr.Factory("add", Notes.Add, lazr.Allow(lazr.SignedIn), lazr.Doc("Write a note.")),
		lazr.Read("since", Notes.Since, lazr.Doc("List the notes written since a time, newest first.")),
	)
	lazr.Entry[Note](api, "note", "/notes/{id}",
		lazr.Doc("Something to remember."),
		lazr.Visible(readers),
		lazr.Editable(author),
		lazr.Write("share", (*Note).Share, lazr.Doc("Let anyone read the note.")),
		lazr.Destructor((*Note).Delete, lazr.Doc("Delete the note.")),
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

// Delete removes the note.
func (n *Note) Delete(ctx context.Context) error { return lazr.Delete(ctx, n) }

// Notes has the collection's operations.
type Notes struct{}

// NewNote is the arguments of Add.
type NewNote struct {
	Text   string      `lazr:"text,required,like=text"`
	Author lazr.Caller `lazr:",caller"`
}

// Add stores a new note.
func (Notes) Add(ctx context.Context, in NewNote) (*Note, error) {
	note := &Note{Text: in.Text, AuthorID: in.Author.ID, Created: time.Now()}
	return note, lazr.Insert(ctx, note)
}

// Period is the arguments of Since.
type Period struct {
	Start time.Time `lazr:"start,required" doc:"The earliest time."`
}

// Since returns a query. The engine adds the visibility rule and cuts it into batches.
func (Notes) Since(_ context.Context, in Period) (lazr.List[Note], error) {
	return lazr.Select[Note]().Where("created >= ?", in.Start).OrderBy("-created"), nil
}
