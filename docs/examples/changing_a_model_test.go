package examples_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func declareNotes[Note any]() *lazr.API {
	api := lazr.NewAPI(lazr.Info{Title: "Notes", Strict: true, Versions: []string{"1.0", "2.0"}})
	lazr.Collection[Note](api, "notes", lazr.Create("add", lazr.Allow(lazr.SignedIn)))
	lazr.Entry[Note](api, "note", "/notes/{id}", lazr.Visible(lazr.Anyone), lazr.Editable(lazr.SignedIn))
	return api
}

func TestChangingAModel(t *testing.T) {
	t.Parallel()
	source := storetest.SQLite(t)
	type Note struct {
		ID     int64  `bun:",pk,autoincrement" lazr:"id"`
		Text   string `lazr:"text,writable"`
		Colour string
	}
	p := newProject(t, declareNotes[Note])
	p.run("migration", "new", "notes")
	p.write("1.0.wadl", p.run("wadl", "1.0"))
	lazrtest.StartWith(t, p.App, app.Options{DB: source}).
		As("ada").POST("/1.0/notes").WithJSON(fields{"text": "Buy milk"}).Expect().Status(http.StatusCreated)

	addFields(p)
	renameAField(p)
	fillAField(p)
	removeAField(p)

	p.run("check", "1.0", p.path("1.0.wadl"))
	reader := lazrtest.StartWith(t, p.App, app.Options{DB: source}).Anonymous()
	reader.GET("/1.0/notes/1").Expect().JSON().Object().
		ContainsSubset(fields{"text": "Buy milk", "due": nil, "stars": 3, "slug": "note-1"})
	reader.GET("/2.0/notes/1").Expect().JSON().Object().HasValue("body", "Buy milk").NotContainsKey("text")

	p.Declare = declareNotes[noteWithoutText]
	_, err := p.try("check", "1.0", p.path("1.0.wadl"))
	require.Error(t, err, "the check holds the program to its old fields")
}

type noteWithoutText struct {
	ID int64 `bun:",pk,autoincrement" lazr:"id"`
}

func addFields(p *project) {
	type Note struct {
		ID     int64  `bun:",pk,autoincrement" lazr:"id"`
		Text   string `lazr:"text,writable"`
		Colour string
		Due    *time.Time `lazr:"due,writable,sortable"`
		Stars  int        `lazr:"stars,writable" default:"3"`
	}
	p.Declare = declareNotes[Note]
	p.replay(`
$ go run . migration new due_and_stars
Wrote migrations/0002_due_and_stars.sql, to:
  add the column notes.due
  add the column notes.stars
  add an index on notes (due)
`)
}

func renameAField(p *project) {
	type Note struct {
		ID     int64  `bun:",pk,autoincrement" lazr:"id"`
		Body   string `lazr:"text,writable,renamed=2.0:body"`
		Colour string
		Due    *time.Time `lazr:"due,writable,sortable"`
		Stars  int        `lazr:"stars,writable" default:"3"`
	}
	p.Declare = declareNotes[Note]
	_, err := p.try("migration", "new", "bodies")
	require.ErrorContains(p.t, err, "--rename notes.text=body")
	p.replay(`
$ go run . migration new bodies --rename notes.text=body
Wrote migrations/0003_bodies.sql, to:
  rename notes.text to body
`)
}

func fillAField(p *project) {
	type Note struct {
		ID     int64  `bun:",pk,autoincrement" lazr:"id"`
		Body   string `lazr:"text,writable,renamed=2.0:body"`
		Colour string
		Due    *time.Time `lazr:"due,writable,sortable"`
		Stars  int        `lazr:"stars,writable" default:"3"`
		Slug   *string    `lazr:"slug,writable" bun:",unique"`
	}
	p.Declare = declareNotes[Note]
	p.replay(`
$ go run . migration new slugs --fill "notes.slug='note-' || id"
Wrote migrations/0004_slugs.sql, to:
  add the column notes.slug
  add a unique index on notes (slug)
`)
}

func removeAField(p *project) {
	type Note struct {
		ID    int64      `bun:",pk,autoincrement" lazr:"id"`
		Body  string     `lazr:"text,writable,renamed=2.0:body"`
		Due   *time.Time `lazr:"due,writable,sortable"`
		Stars int        `lazr:"stars,writable" default:"3"`
		Slug  *string    `lazr:"slug,writable" bun:",unique"`
	}
	p.Declare = declareNotes[Note]
	p.replay(`
$ go run . migration new no_colours --drop notes.colour
Wrote migrations/0005_no_colours.sql, to:
  drop the column notes.colour
`)
}
