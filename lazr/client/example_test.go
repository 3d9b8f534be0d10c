package client_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/gantry-ws/gantry/lazr/client"
)

// A generated package declares such structs, and wraps Connect.
func Example() {
	type Book struct {
		client.Entry `types:"book"`
		Title        string `client:"title"`
	}
	var library struct {
		Books client.Batch[*Book] `client:"books_collection_link"`
	}

	mux := http.NewServeMux()
	mux.Handle("/1.0/", answer(`{"resource_type_link": "ROOT/#service-root", "books_collection_link": "ROOT/books"}`))
	mux.Handle("/1.0/books", answer(`{"entries": [{"self_link": "ROOT/books/1", "title": "Emma"}]}`))
	server := httptest.NewServer(mux)
	defer server.Close()

	ctx := context.Background()
	if _, err := client.Connect(ctx, server.URL+"/1.0/", client.Config{}, &library); err != nil {
		log.Panic(err)
	}
	for book, err := range library.Books.All(ctx) {
		if err != nil {
			log.Panic(err)
		}
		fmt.Println(book.Title)
	}
	// Output: Emma
}
