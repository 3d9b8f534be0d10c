// Package client is the runtime of the Go clients that "gantry client"
// generates from a WADL, for a Gantry service or for Launchpad.
//
//	service, err := library.Connect(ctx, "https://example.com/1.0/", client.Config{
//		Credentials: client.Credentials{Bearer: token},
//	})
//	...
//	for book, err := range service.Books.All(ctx) {
//		...
//		book.Title = strings.TrimSpace(book.Title)
//		err = book.Save(ctx)
//	}
//
// A generated package declares a struct for each type of entry. It embeds
// [Entry], and each field's "client" tag is its key in the JSON. [Connect],
// [Load], [Find], [Save], [Refresh], [Delete], [Read], [List], [Write] and
// [WriteList] are what the generated methods call; programs call those methods.
//
// A [Client], [Link], [Batch] or [File] may be used by several goroutines at
// once. An entry may not, while one of them changes it.
package client
