package lazr

import (
	"context"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/compile"
)

// Enum is a string type with a fixed set of values. Clients read a choice's
// title, and may send its title or its token in any letter case.
type Enum interface {
	Choices() []Choice
}

// Choice is one value of an [Enum].
type Choice = describe.Choice

// Field (on an entry type) says more about the tagged field with this name:
// [Visible], [Editable], [Afterwards], [HandsOver], [Mutator], [FromSQL], [Accepts] or [OnDownload].
func Field(name string, options ...Option) Option {
	return member("Field", compile.OnEntry, &compile.Declaration{Place: compile.OnField, Name: name}, options)
}

// Mutator (on a [Field] or [Computed]) makes it writable through a method. The
// method runs only if the value differs, after constraints are checked and plain
// fields are set. What it changes in its receiver is saved.
func Mutator[R, V any](set func(R, context.Context, V) error) Option {
	return setting("Mutator", compile.OnField|compile.OnComputed, func(d *compile.Declaration) { d.Mutator = procedure(set) })
}

// FromSQL (on a [Field] tagged bun:",scanonly") computes it in the query that
// reads the entry. The caller is as [Caller.Viewer] returns them.
func FromSQL(expression func(Caller) SQL) Option {
	return setting("FromSQL", compile.OnField, func(d *compile.Declaration) { d.Derived = inFragments(expression) })
}

// Computed (on an entry type) adds a field that a method supplies. The method runs
// for every entry sent, so one that needs the database is better as [FromSQL]. A
// result that is an entry makes a link, at the cost of a query for each entry. A
// [List] or slice of entries makes a scoped collection, computed only on demand.
func Computed[R, V any](name string, get func(R, context.Context) (V, error), options ...Option) Option {
	return member("Computed", compile.OnEntryTypes, &compile.Declaration{Place: compile.OnComputed, Name: name, Method: getter(get)}, options)
}

// Scoped (on an entry type) adds a collection at "self_link/name".
func Scoped[R, T any](name string, list func(R) List[T], options ...Option) Option {
	get := getter(func(r R, _ context.Context) (List[T], error) { return list(r), nil })
	return member("Scoped", compile.OnEntryTypes, &compile.Declaration{Place: compile.OnScoped, Name: name, Method: get}, options)
}
