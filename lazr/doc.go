// Package lazr turns tagged structs and their methods into a web service in the
// style of Launchpad's: entries and batches, named operations, PATCH with ETags,
// permissions, versions, WADL and docs.
//
//	type Book struct {
//		ID    int64  `bun:",pk,autoincrement" lazr:"id"`
//		Title string `lazr:"title,writable" jsonschema:"maxLength=200" doc:"As on the cover."`
//		Lent  bool   `lazr:"is_lent"`
//	}
//
//	func (b *Book) Lend(context.Context, lazr.None) error {
//		if b.Lent {
//			return lazr.Conflict("The book is already lent.")
//		}
//		b.Lent = true
//		return nil
//	}
//
//	api := lazr.NewAPI(lazr.Info{Title: "Library", Strict: true})
//	lazr.Collection[Book](api, "books")
//	lazr.Entry[Book](api, "book", "/books/{id}",
//		lazr.Visible(lazr.Anyone),
//		lazr.Editable(lazr.Admins),
//		lazr.Write("lend", (*Book).Lend, lazr.Allow(lazr.SignedIn)),
//	)
//	service, err := lazr.NewService(api, lazr.Config{DB: db, Auth: accounts})
//
// A field with no lazr tag is not exported, a tagged one is read-only, and a
// write with no rule stops the service from starting, as does every other mistake
// in a declaration. [Info.Strict] adds the checks that keep tenants apart. Package app adds accounts and a command line to a service,
// and package lazrtest tests one.
//
// # Tags
//
// The lazr tag holds a public name, then options:
//
//	writable            a field that PATCH, PUT and [Create] may set
//	initial             a field that only [Create] may set
//	created, changed    a time that is set on insert; and one that is set on each change too
//	creator             a link to an account, or an account's id, that is set to the caller on insert
//	required            an argument that must be sent, or a field that may not be set to null
//	sortable            a field that clients can sort by, with ws.order
//	sortable=nocase     text that they sort without regard to case
//	filterable          a field that clients can filter and group by, with ws.filter and ws.group
//	searchable          text, or a list of text, that ws.search looks in
//	only=SUBTYPE        a field that only the entries of a [Subtype] have
//	like=[TYPE.]FIELD   an argument with the constraints and doc of a field
//	caller              an argument that is the caller, and is not sent; it has no name
//	since=VERSION       see [Since]
//	removed=VERSION     see [RemovedIn]
//	renamed=VERSION:NAME  see [RenamedIn]
//
// The doc tag documents a field or argument, the default tag gives an argument's, or a new entry's,
// value when it is not sent, the example tag gives the docs a value to show, and
// the jsonschema tag holds constraints, which are
// enforced: minLength, maxLength, pattern, format (email, uri, or date on a
// time), minimum, maximum, exclusiveMinimum, exclusiveMaximum, minItems, maxItems
// and uniqueItems.
//
// # Types
//
// A value is text, a number, a bool, a [time.Time], an [Enum], a decimal, a type that
// marshals itself as a UUID does, any JSON, or a slice, map or json-tagged struct of values. A
// pointer makes it nullable, as does sql.Null. A pointer to an entry is a link, a has-many or
// many-to-many relation is a scoped collection, and a
// [File] is a hosted file. An argument can also be a slice of links, an [*Upload]
// or an [Optional].
package lazr
