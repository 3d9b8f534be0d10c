package lazr

import (
	"context"

	"github.com/gantry-ws/gantry/lazr/internal/compile"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// Doc documents an entry type, collection, alias, operation, [Computed] field or
// [Scoped] collection. A blank line starts a paragraph.
func Doc(text string) Option {
	return setting("Doc", compile.OnNamed|compile.OnDestructor, func(d *compile.Declaration) { d.Doc = text })
}

// HoldsSecrets (on an entry type) says that a published field can hold a credential, such as a key. No answer
// with such an entry is compressed, since its size could give the credential away.
func HoldsSecrets() Option {
	return setting("HoldsSecrets", compile.OnEntry, func(d *compile.Declaration) { d.HoldsSecrets = true })
}

// Subtype (on an entry type) gives another type to the entries for which is
// returns true. It has all that the entry type has, and the operations and
// members declared here. The test may look only at the entry's own columns.
//
//	lazr.Subtype("team", func(p *Person) bool { return p.IsTeam },
//		lazr.Write("addMember", (*Person).AddMember),
//	)
//
// Its entries keep their path, and say their type in resource_type_link. A tagged field is the
// subtype's alone with the option only=team.
func Subtype[T any](name string, is func(*T) bool, options ...Option) Option {
	test := model.Getter(func(entry *T, _ context.Context) (bool, error) { return is(entry), nil })
	return member("Subtype", compile.OnEntry, &compile.Declaration{Place: compile.OnSubtype, Name: name, Method: test}, options)
}

// WebLink (on an entry type) adds web_link: the address of the entry's page for
// people. The pattern is a URL, or a path under the base URL, and may use the
// variables of the entry's path.
func WebLink(pattern string) Option {
	return setting("WebLink", compile.OnEntry, func(d *compile.Declaration) { d.WebLink = pattern })
}

// Source (on an entry type) takes its entries from a function and not from a
// table. Such an entry can be changed only by its operations and mutators.
//
//	lazr.Entry[Branch](api, "branch", "/branches/{town}", lazr.Source(listBranches), lazr.Visible(lazr.Anyone))
//
// The function is called for each request, with the caller as [Caller.Viewer] returns them, and the
// engine finds, filters and sorts in what it returns. The type's rules can be an [Audience] or a [FuncRule].
func Source[T any](list func(context.Context) ([]*T, error)) Option {
	return setting("Source", compile.OnEntry, func(d *compile.Declaration) { d.Source = model.Finder(list) })
}

// OnModified (on an entry type) calls a method in the same transaction when a
// client changes an entry's fields or calls one of its write operations. What the
// method changes in its receiver is saved with the rest.
func OnModified[R any](hook func(R, context.Context) error) Option {
	return setting("OnModified", compile.OnEntry, func(d *compile.Declaration) { d.OnModified = model.BareProcedure(hook) })
}

// Content (on a collection) says what it lists: a [List] or a slice of entries.
// It can be given again for other versions, with [Since] and [RemovedIn].
//
//	lazr.Collection[Book](api, "books", lazr.Content(Books.ByTitle))
//
// It says only what is listed. An entry that it leaves out can still be read, unless [Visible] hides it.
func Content[R, Entries any](list func(R, context.Context) (Entries, error), options ...Option) Option {
	return member("Content", compile.OnCollection, &compile.Declaration{Place: compile.OnContent, Method: model.Getter(list)}, options)
}

// Receiver (on a collection) is the value that its methods are called on.
//
//	lazr.Collection[Book](api, "books", lazr.Receiver(Books{catalogue: client}), ...)
//
// Requests share it, so it must be safe to use at once.
func Receiver[R any](value R) Option {
	return setting("Receiver", compile.OnCollection, func(d *compile.Declaration) { d.Receiver = value })
}
