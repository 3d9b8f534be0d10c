package lazr

import (
	"context"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/compile"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// Enum is a string type with a fixed set of values. Clients read a choice's
// title, and may send its title or its token in any letter case.
//
//	type State string
//
//	func (State) Choices() []lazr.Choice {
//		return []lazr.Choice{{Token: "IN", Title: "On Shelf"}, {Token: "OUT", Title: "On Loan"}}
//	}
//
// Go and the database hold the token, so a title can change without a migration. Entries sort as
// the choices are listed. The empty string is no choice: for an enum that may be unset, use a pointer.
type Enum interface {
	Choices() []Choice
}

// Choice is one value of an [Enum].
type Choice = describe.Choice

// Field (on an entry type) says more about the tagged field with this name:
// [Visible], [Editable], [Afterwards], [HandsOver], [Mutator], [FromSQL], [Accepts], [OnDownload],
// [Create] or [CreateBy].
//
//	lazr.Field("email", lazr.Visible(themselves)),
//	lazr.Field("is_featured", lazr.Editable(lazr.Admins)),
//
// The name is the one in the field's lazr tag, whatever later versions call it.
func Field(name string, options ...Option) Option {
	return member("Field", compile.OnEntry, &compile.Declaration{Place: compile.OnField, Name: name}, options)
}

// Mutator (on a [Field] or [Computed]) makes it writable through a method. The
// method runs only if the value differs, after constraints are checked and plain
// fields are set. What it changes in its receiver is saved.
//
//	func (b *Book) Reshelve(ctx context.Context, shelf string) error {
//		if !isShelf(shelf) {
//			return lazr.Invalid("shelf", "No such shelf.")
//		}
//		b.Shelf = strings.ToUpper(shelf)
//		return nil
//	}
//
//	lazr.Field("shelf", lazr.Mutator((*Book).Reshelve))
//
// It is the method that sets the field, and only clients' writes and [Edit] call it. A rule that must
// hold however an entry is saved belongs in [BeforeSaver].
func Mutator[R, V any](set func(R, context.Context, V) error) Option {
	return setting("Mutator", compile.OnField|compile.OnComputed, func(d *compile.Declaration) { d.Mutator = model.Procedure(set) })
}

// FromSQL (on a [Field] tagged bun:",scanonly") computes it in the query that
// reads the entry. The caller is as [Caller.Viewer] returns them.
//
//	lazr.Field("loan_count", lazr.FromSQL(func(lazr.Caller) lazr.SQL {
//		return lazr.Expr("SELECT count(*) FROM loans WHERE book_id = book.id")
//	}))
//
// The entry's table goes by bun's alias for it, which is the struct's name in snake case. No rule
// applies to the other tables that the expression reads, so count only what the caller may know of.
func FromSQL(expression func(Caller) SQL) Option {
	return setting("FromSQL", compile.OnField, func(d *compile.Declaration) { d.Derived = inFragments(expression) })
}

// Computed (on an entry type) adds a field that a method supplies. The method runs
// for every entry sent, so one that needs the database is better as [FromSQL]. A
// result that is an entry makes a link, at the cost of a query for each entry. A
// [List] or slice of entries makes a scoped collection, computed only on demand.
//
//	func (b *Book) Label(context.Context) (string, error) {
//		return b.Title + ", by " + b.Author.Name, nil
//	}
//
//	lazr.Computed("label", (*Book).Label, lazr.Doc("As on its spine."))
//
// Clients cannot sort or filter by it. It is read-only unless it has a [Mutator].
func Computed[R, V any](name string, get func(R, context.Context) (V, error), options ...Option) Option {
	return member("Computed", compile.OnEntryTypes, &compile.Declaration{Place: compile.OnComputed, Name: name, Method: model.Getter(get)}, options)
}

// Scoped (on an entry type) adds a collection at "self_link/name".
//
//	lazr.Scoped("loans", func(m *Member) lazr.List[Book] {
//		return lazr.Select[Book]().Passing(lazr.FieldIs("borrower", m))
//	})
//
// It is paged, sorted, filtered and searched as any batch is, but cannot be expanded. A has-many or
// many-to-many relation needs only a tag, and can be.
func Scoped[R, T any](name string, list func(R) List[T], options ...Option) Option {
	get := model.Getter(func(r R, _ context.Context) (List[T], error) { return list(r), nil })
	return member("Scoped", compile.OnEntryTypes, &compile.Declaration{Place: compile.OnScoped, Name: name, Method: get}, options)
}
