package store_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"testing/fstest"

	"github.com/gantry-ws/gantry/lazr/store"
)

func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)
	db, err := store.Open(ctx, filepath.Join(dir, "books.db")) // or a postgres:// URL
	check(err)
	defer db.Close()
	schema := fstest.MapFS{"0001_books.sql": {Data: []byte("CREATE TABLE books (id {{id}}, title {{text}} NOT NULL UNIQUE)")}}
	check(db.Migrate(ctx, store.Migrations{Name: "library", Files: schema}))

	add := func(ctx context.Context, title string) error {
		_, err := db.Bun(ctx).ExecContext(ctx, "INSERT INTO books (title) VALUES (?)", title)
		return err
	}
	check(db.Write(ctx, func(ctx context.Context) error { return add(ctx, "Emma") }))
	err = db.Write(ctx, func(ctx context.Context) error { return errors.Join(add(ctx, "Ulysses"), add(ctx, "Emma")) })
	fmt.Println("a duplicate:", store.IsUniqueViolation(err))

	count, err := db.Count(ctx, "SELECT count(*) FROM books")
	check(err)
	fmt.Println("books:", count)
	// Output:
	// a duplicate: true
	// books: 1
}
