package lazr

import (
	"context"
	"reflect"
	"time"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/compile"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// None is the arguments of an operation that takes none.
type None struct{}

// Read (on an entry type or collection) publishes a method as "GET ?ws_op=name".
// The tagged fields of In are its arguments. It returns a value, an entry, or a
// [List] or slice of entries, which is sent in batches. Entries that the caller
// may not see are left out.
//
//	type Period struct {
//		Start time.Time `lazr:"start,required" doc:"The earliest time."`
//		Shelf string    `lazr:"shelf,like=shelf" default:"A"`
//	}
//
//	func (Books) Added(ctx context.Context, in Period) (lazr.List[Book], error)
//
//	lazr.Read("added", Books.Added)
//
// It is also served at "+op/name" below its target. Anyone who sees the target may call it, unless it
// has an [Allow]. It runs in no transaction, and what it changes in its receiver is not saved.
func Read[R, In, Out any](name string, method func(R, context.Context, In) (Out, error), options ...Option) Option {
	return member("Read", compile.OnEntryTypes|compile.OnCollection, &compile.Declaration{Place: compile.OnRead, Name: name, Method: model.Returning(method)}, options)
}

// Write (on an entry type or collection) publishes a method as "POST ws_op=name".
//
// The method runs in a transaction, and what it changes in an entry that is its
// receiver is saved. If the transaction collides with another it is run again,
// so leave effects outside the database to [AfterCommit].
//
//	type Loan struct {
//		To *Member     `lazr:"to,required"` // sent as a URL
//		By lazr.Caller `lazr:",caller"`
//	}
//
//	func (b *Book) Lend(ctx context.Context, in Loan) error {
//		if b.BorrowerID != nil {
//			return lazr.Conflict("The book is already lent.")
//		}
//		b.Borrower = in.To
//		return nil
//	}
//
//	lazr.Write("lend", (*Book).Lend)
//
// Its arguments come as a form or as JSON, and are checked before it is called. A link is found among
// the entries that the caller may see. The answer is null, or 301 if the entry's URL has changed.
func Write[R, In any](name string, method func(R, context.Context, In) error, options ...Option) Option {
	return member("Write", compile.OnEntryTypes|compile.OnCollection, &compile.Declaration{Place: compile.OnWrite, Name: name, Method: model.Procedure(method)}, options)
}

// WriteReturning is [Write] for a method with a result, of any type that [Read]
// allows. A list of entries is sent whole.
func WriteReturning[R, In, Out any](name string, method func(R, context.Context, In) (Out, error), options ...Option) Option {
	return member("WriteReturning", compile.OnEntryTypes|compile.OnCollection, &compile.Declaration{Place: compile.OnWrite, Name: name, Method: model.Returning(method)}, options)
}

// Factory is [Write] for a method that makes an entry, usually with [Insert]. The
// answer is 201 with the entry's Location.
//
//	func (Books) Import(ctx context.Context, in Import) (*Book, error) {
//		book := &Book{Title: in.record.Title}
//		return book, lazr.Insert(ctx, book)
//	}
//
//	lazr.Factory("import", Books.Import, lazr.Allow(lazr.SignedIn))
//
// For an entry that is made straight from its fields, [Create] needs no method.
func Factory[R, In, T any](name string, method func(R, context.Context, In) (*T, error), options ...Option) Option {
	return member("Factory", compile.OnEntryTypes|compile.OnCollection, &compile.Declaration{Place: compile.OnFactory, Name: name, Method: model.Returning(method)}, options)
}

// Destructor (on an entry type) publishes a method as DELETE. The method usually
// ends with [Delete].
//
// If that is all that it would do, use [Deletable].
func Destructor[R any](method func(R, context.Context) error, options ...Option) Option {
	return member("Destructor", compile.OnEntryTypes, &compile.Declaration{Place: compile.OnDestructor, Method: model.BareProcedure(method)}, options)
}

// Optional is an argument that knows whether it was sent. With a pointer for T it
// tells absent, null and zero apart.
//
//	Due lazr.Optional[*time.Time] `lazr:"due"`
type Optional[T any] struct {
	Value T
	Sent  bool
}

// Preparer is implemented by a pointer to arguments that need slow work, such as
// parsing an upload. Prepare runs once, when the caller has been authorized and
// the arguments checked, but before the transaction begins. It keeps its results
// in untagged fields.
//
// A step of +atomic that needs the work of an earlier one is prepared in the transaction.
//
//	type Import struct {
//		File   *lazr.Upload `lazr:"file,required"`
//		record Record
//	}
//
//	func (in *Import) Prepare(ctx context.Context) (err error) {
//		in.record, err = parse(in.File)
//		return err
//	}
type Preparer interface {
	Prepare(ctx context.Context) error
}

// Fixed (on an operation) sets a field of its arguments on the server. The field
// is given by its Go name, and is no parameter even if it is tagged.
//
//	lazr.Factory("createSecret", Books.Create, lazr.Fixed("Secret", true))
//
// So one method can be published as several operations. On a [Create], it sets a field of the entry.
func Fixed[V any](goField string, value V) Option {
	fixed := model.FixedArgument{GoField: goField, Value: reflect.ValueOf(&value).Elem()}
	return repeatable("Fixed", compile.OnRead|compile.OnWrite|compile.OnFactory, func(d *compile.Declaration) { d.Fixed = append(d.Fixed, fixed) })
}

// Returns (on an operation that gives one entry) says that it is always of a
// [Subtype]. The Python clients offer only what the declared type has.
func Returns(subtype string) Option {
	return setting("Returns", compile.OnRead|compile.OnWrite|compile.OnFactory, func(d *compile.Declaration) { d.Returns = subtype })
}

// CacheFor (on a read operation) lets clients keep its answer for some seconds.
func CacheFor(age time.Duration) Option {
	return setting("CacheFor", compile.OnRead, func(d *compile.Declaration) { d.CacheFor = int(age / time.Second) })
}

// Scopes (on an operation) lets a credential with any one of them call it. A
// credential with scopes can do nothing else.
//
//	lazr.Write("lend", (*Book).Lend, lazr.Scopes("circulation"))
//
// The operation's rule must be passed too. A credential with no scopes is not confined.
func Scopes(scopes ...string) Option {
	return setting("Scopes", compile.OnOperations, func(d *compile.Declaration) { d.Scopes = scopes })
}

// Fails (on an operation) documents a refusal that its method can give.
func Fails(status int, when string) Option {
	failure := describe.Failure{Status: status, Doc: when}
	return repeatable("Fails", compile.OnOperations, func(d *compile.Declaration) { d.Failures = append(d.Failures, failure) })
}

// NoTransaction (on an operation that writes) runs it once and in no transaction.
// It is for slow work outside the database, which would hold up other writers.
// The receiver is not saved; the method can use [Update] and [Transact].
func NoTransaction() Option {
	return setting("NoTransaction", compile.OnWrites, func(d *compile.Declaration) { d.OutsideTransaction = true })
}
