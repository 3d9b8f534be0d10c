package describe_test

import (
	"fmt"
	"log"

	"github.com/gantry-ws/gantry/lazr"
)

// A tool of your own can read the description from which the docs and clients are made.
func Example() {
	type book struct {
		ID    int64  `bun:",pk,autoincrement" lazr:"id"`
		Title string `lazr:"title,writable"`
	}
	api := lazr.NewAPI(lazr.Info{Title: "Library", Strict: true})
	lazr.Entry[book](api, "book", "/books/{id}", lazr.Visible(lazr.Anyone), lazr.Editable(lazr.Admins))
	description, err := api.Describe()
	if err != nil {
		log.Fatal(err)
	}

	entry := description.Version("1.0").Entry("book")
	fmt.Println(entry.Path, "is edited by", entry.EditableBy)
	for _, field := range entry.Fields {
		fmt.Println(field.Key(), field.Type.Kind, field.Writable)
	}
	// Output:
	// /books/{id} is edited by administrators
	// id integer false
	// title text true
}
