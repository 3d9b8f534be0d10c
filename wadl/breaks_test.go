package wadl_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	d "github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/wadl"
)

// edit is a description to change, with short ways to its parts.
type edit struct{ *d.Version }

func (e edit) book() *d.Entry             { return e.Entry("book") }
func (e edit) field(name string) *d.Field { return field(e.book(), name) }
func (e edit) param(i int) *d.Param       { return e.op("find").Params[i] }

func (e edit) op(name string) *d.Operation {
	return operation(slices.Concat(e.book().Operations, e.Collections[0].Operations), name)
}

func breaksAfter(t *testing.T, change func(edit)) (lines []string) {
	after := library()
	change(edit{after})
	for _, b := range wadl.Breaks(read(t, written(t, library())), after) {
		lines = append(lines, b.String())
	}
	return lines
}

func TestBreaksNamesEachChange(t *testing.T) {
	for want, change := range map[string]func(edit){
		"books: was removed or renamed":                      func(e edit) { e.Collections = nil },
		"books: lists person, not book":                      func(e edit) { e.Collections[0].Of = "person" },
		"me: moved from /people/+me to /me":                  func(e edit) { e.Aliases[0].Path = "/me" },
		"me: leads to book, not person":                      func(e edit) { e.Aliases[0].Of = "book" },
		"team: was removed or renamed":                       func(e edit) { e.Entries = e.Entries[:2] },
		"team: is no longer a kind of person":                func(e edit) { e.Entry("team").Base = "" },
		"person: can now be seen only by members":            func(e edit) { e.Entry("person").VisibleTo, e.Entry("team").VisibleTo = "members", "members" },
		"team.size: changed type from integer to text":       func(e edit) { field(e.Entry("team"), "size").Type = of(d.Text) },
		"book: moved from /books/{id} to /b/{id}":            func(e edit) { e.book().Path = "/b/{id}" },
		"book: is no longer searchable":                      func(e edit) { e.book().Searchable = false },
		"book.title: is no longer searchable":                func(e edit) { e.field("title").Searchable = false },
		"book.web_link: was removed":                         func(e edit) { e.book().WebLink = false },
		"book.title: was renamed to name":                    func(e edit) { e.field("title").Member = d.Member{Name: "name", Formerly: "title"} },
		"book.title: was made read-only":                     func(e edit) { e.field("title").Writable = false },
		"book.cover: was made read-only":                     func(e edit) { e.field("cover").Writable = false },
		"book.title: can now be read only by admins":         func(e edit) { e.field("title").VisibleTo = "admins" },
		"book.title: can now be changed only by admins":      func(e edit) { e.field("title").EditableBy = "admins" },
		"book.added: may now be null":                        func(e edit) { e.field("added").Type.Nullable = true },
		"book.pages: no longer accepts null":                 func(e edit) { e.field("pages").Type.Nullable = false },
		"book.pages: changed type from integer to number":    func(e edit) { e.field("pages").Type.Kind = d.Number },
		"book.tags[]: changed type from text to integer":     func(e edit) { e.field("tags").Type.Elem = of(d.Integer) },
		`book.status: lost the choice "New"`:                 func(e edit) { e.field("status").Type.Choices[0].Title = "Fresh" },
		`book.status: no longer accepts the token "ON_LOAN"`: func(e edit) { e.field("status").Type.Choices[1].Token = "LENT" },
		"book.title: maxLength was tightened from 200 to 80": func(e edit) { e.field("title").Type.Limits.MaxLength = new(uint64(80)) },
		"book.pages: minimum was tightened from 1 to 2":      func(e edit) { e.field("pages").Type.Limits.Minimum = new(2.0) },
		"book.title: must now match ^a":                      func(e edit) { e.field("title").Type.Limits.Pattern = "^a" },
		"book.title: must now have the format uri":           func(e edit) { e.field("title").Type.Limits.Format = "uri" },
		"book.size.note: was removed or renamed":             func(e edit) { e.field("size").Type.Properties = e.field("size").Type.Properties[:1] },
		"book.size.width: may now be left out":               func(e edit) { e.field("size").Type.Properties[0].Optional = true },
		"book.size.note: is now required":                    func(e edit) { e.field("size").Type.Properties[1].Optional = false },
		"book.size.depth: is new and required": func(e edit) {
			e.field("size").Type.Properties = append(e.field("size").Type.Properties, d.Property{Name: "depth", Type: of(d.Number)})
		},
		"book.owner: changed type from link to person to link to team": func(e edit) { e.field("owner").Type.Of = "team" },
		"book DELETE: was removed or renamed":                          func(e edit) { e.book().Operations = e.book().Operations[1:] },
		"book.lend(): changed from a write to a read operation":        func(e edit) { e.op("lend").Kind = d.Read },
		"book.lend(): no longer admits the scope all of it":            func(e edit) { e.op("lend").Scopes = []string{"books:lend"} },
		"book.sequel(): no longer has a result":                        func(e edit) { e.op("sequel").Result = nil },
		"books.find(): can now be called only by members":              func(e edit) { e.op("find").Allowed = "members" },
		"books.count() result[]: changed type from integer to text":    func(e edit) { e.op("count").Result.Elem = of(d.Text) },
		"books.find(text): was renamed to words":                       func(e edit) { e.param(0).Member = d.Member{Name: "words", Formerly: "text"} },
		"books.find(text): now has a maxLength of 9":                   func(e edit) { e.param(0).Type.Limits.MaxLength = new(uint64(9)) },
		"books.find(status): is now required":                          func(e edit) { e.param(1).Required = true },
		`books.find(status): defaults to "Old", not "New"`:             func(e edit) { e.param(1).Default = `"Old"` },
		`books.find(status): no longer defaults to "New"`:              func(e edit) { e.param(1).Default = "" },
		"books.find(statuses): must now have unique items":             func(e edit) { e.param(2).Type.Limits.UniqueItems = true },
		"book.lend(to): is new and required": func(e edit) {
			e.op("lend").Params = []*d.Param{{Member: named("to"), Type: of(d.Text), Required: true}}
		},
	} {
		t.Run(want, func(t *testing.T) { require.Equal(t, []string{want}, breaksAfter(t, change)) })
	}
}

func TestBreaksPassesWhatClientsCanBear(t *testing.T) {
	for name, change := range map[string]func(edit){
		"no change": func(edit) {},
		"another order": func(e edit) {
			slices.Reverse(e.Entries)
			slices.Reverse(e.book().Fields)
			slices.Reverse(e.book().Operations)
		},
		"docs": func(e edit) { e.Doc, e.field("title").Doc, e.book().VisibleTo = "a", "b", "signed-in members" },
		"new field": func(e edit) {
			e.book().Fields = append(e.book().Fields, &d.Field{Member: named("isbn"), Type: of(d.Text)})
		},
		"new type":              func(e edit) { e.Entries = append(e.Entries, &d.Entry{Member: named("shelf")}) },
		"new optional argument": func(e edit) { e.op("lend").Params = []*d.Param{{Member: named("to"), Type: of(d.Text)}} },
		"new result":            func(e edit) { e.op("lend").Result = of(d.Text) },
		"new choice": func(e edit) {
			e.param(1).Type.Choices = append(e.param(1).Type.Choices, d.Choice{Token: "X", Title: "Lost"})
		},
		"made writable":         func(e edit) { e.field("added").Writable = true },
		"made optional":         func(e edit) { e.param(0).Required = false },
		"looser limits":         func(e edit) { e.field("title").Type.Limits = d.Limits{MaxLength: new(uint64(201))} },
		"limit on a result":     func(e edit) { e.field("shop_link").Type.Limits.Format = "uri" },
		"wider argument":        func(e edit) { e.param(0).Type = of(d.Any) },
		"narrower result":       func(e edit) { e.field("extra").Type, e.field("author").Type.Of = of(d.Text), "team" },
		"result never null":     func(e edit) { e.op("sequel").Result.Nullable = false },
		"totals always counted": func(e edit) { e.TotalSizeLink = false },
	} {
		t.Run(name, func(t *testing.T) { require.Empty(t, breaksAfter(t, change)) })
	}
}

func ExampleBreaks() {
	before, after := library(), library()
	before.TotalSizeLink = false
	after.Entry("book").Fields[0].Writable = false
	for _, b := range wadl.Breaks(before, after) {
		fmt.Println(b)
	}
	// Output:
	// batches: may now have total_size_link in place of total_size
	// book.title: was made read-only
}
