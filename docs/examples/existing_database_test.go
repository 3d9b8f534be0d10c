package examples_test

import (
	"database/sql"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

const existingTables = `
-- migrations/0001_existing.sql
CREATE TABLE IF NOT EXISTS tbl_book (
    book_no {{if postgres}}SERIAL{{else}}INTEGER{{end}} PRIMARY KEY,
    book_title VARCHAR(200) NOT NULL,
    added_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP,
    shelf VARCHAR(10)
);
`

type Book struct {
	bun.BaseModel `bun:"table:tbl_book"`

	ID    int64     `bun:"book_no,pk,autoincrement" lazr:"id"`
	Title string    `bun:"book_title" lazr:"title,writable,searchable" jsonschema:"maxLength=200"`
	Added time.Time `bun:"added_on" lazr:"date_added,created,sortable"`
}

func declareBooks() *lazr.API {
	api := lazr.NewAPI(lazr.Info{Title: "Library", Strict: true})
	lazr.Collection[Book](api, "books", lazr.Create("add", lazr.Allow(lazr.Admins)))
	lazr.Entry[Book](api, "book", "/books/{id}", lazr.Visible(lazr.SignedIn), lazr.Editable(lazr.Admins))
	return api
}

func TestAdoptingADatabase(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, source string) {
		driver, key := "sqlite", "INTEGER"
		if strings.HasPrefix(source, "postgres") {
			driver, key = "pgx", "SERIAL"
		}
		oldProgram, err := sql.Open(driver, source)
		require.NoError(t, err)
		defer oldProgram.Close()
		_, err = oldProgram.Exec(`CREATE TABLE tbl_book (book_no ` + key + ` PRIMARY KEY, book_title VARCHAR(200) NOT NULL,
				added_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP, shelf VARCHAR(10));
			INSERT INTO tbl_book (book_title, shelf) VALUES ('Emma', 'A1'), ('Middlemarch', 'E4')`)
		require.NoError(t, err)

		p := newProject(t, declareBooks)
		p.write("migrations/0001_existing.sql", existingTables)
		p.replay(`
$ go run . migration new indexes
Wrote migrations/0002_indexes.sql, to:
  add the text index of tbl_book
  add an index on tbl_book (added_on)
`)
		server := lazrtest.StartWith(t, p.App, app.Options{DB: source})
		librarian := server.AsAdmin("ada")
		librarian.GET("/1.0/books").WithQuery("ws.search", "march").Expect().JSON().Path("$.entries[*].id").IsEqual([]int{2})
		librarian.POST("/1.0/books").WithJSON(fields{"title": "Persuasion"}).Expect().Status(http.StatusCreated)
		librarian.PATCH("/1.0/books/1").WithJSON(fields{"title": "Emma!"}).Expect().JSON().Object().NotContainsKey("shelf")

		var shelf string
		require.NoError(t, oldProgram.QueryRow("SELECT shelf FROM tbl_book WHERE book_title = 'Emma!'").Scan(&shelf))
		require.Equal(t, "A1", shelf)
		_, err = oldProgram.Exec("INSERT INTO tbl_book (book_title) VALUES ('Ulysses')")
		require.NoError(t, err)
		librarian.GET("/1.0/books").Expect().JSON().Path("$.total_size").IsEqual(4)

		p.run("backup", p.path("backup"), "--db", source, "--data", p.path("data"))
		p.run("restore", p.path("backup"), "--data", p.path("restored"))
	})
}
