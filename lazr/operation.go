package lazr

import (
	"context"
	"reflect"
	"time"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// None is the arguments of an operation that takes none.
type None struct{}

// Read (on an entry type or collection) publishes a method as "GET ?ws_op=name".
// The tagged fields of In are its arguments. It returns a value, an entry, or a
// [List] or slice of entries, which is sent in batches. Entries that the caller
// may not see are left out.
func Read[R, In, Out any](name string, method func(R, context.Context, In) (Out, error), options ...Option) Option {
	return member("Read", onEntryTypes|onCollection, &declaration{place: onRead, name: name, method: returning(method)}, options)
}

// Write (on an entry type or collection) publishes a method as "POST ws_op=name".
//
// The method runs in a transaction, and what it changes in an entry that is its
// receiver is saved. If the transaction collides with another it is run again,
// so leave effects outside the database to [AfterCommit].
func Write[R, In any](name string, method func(R, context.Context, In) error, options ...Option) Option {
	return member("Write", onEntryTypes|onCollection, &declaration{place: onWrite, name: name, method: procedure(method)}, options)
}

// WriteReturning is [Write] for a method with a result, of any type that [Read]
// allows. A list of entries is sent whole.
func WriteReturning[R, In, Out any](name string, method func(R, context.Context, In) (Out, error), options ...Option) Option {
	return member("WriteReturning", onEntryTypes|onCollection, &declaration{place: onWrite, name: name, method: returning(method)}, options)
}

// Factory is [Write] for a method that makes an entry, usually with [Insert]. The
// answer is 201 with the entry's Location.
func Factory[R, In, T any](name string, method func(R, context.Context, In) (*T, error), options ...Option) Option {
	return member("Factory", onEntryTypes|onCollection, &declaration{place: onFactory, name: name, method: returning(method)}, options)
}

// Destructor (on an entry type) publishes a method as DELETE. The method usually
// ends with [Delete].
func Destructor[R any](method func(R, context.Context) error, options ...Option) Option {
	return member("Destructor", onEntryTypes, &declaration{place: onDestructor, method: action(method)}, options)
}

// Optional is an argument that knows whether it was sent. With a pointer for T it
// tells absent, null and zero apart.
type Optional[T any] struct {
	Value T
	Sent  bool
}

func (Optional[T]) optional() {}

// Preparer is implemented by a pointer to arguments that need slow work, such as
// parsing an upload. Prepare runs once, when the caller has been authorized and
// the arguments checked, but before the transaction begins. It keeps its results
// in untagged fields.
//
// A step of +atomic that needs the work of an earlier one is prepared in the transaction.
type Preparer interface {
	Prepare(ctx context.Context) error
}

// Fixed (on an operation) sets a field of its arguments on the server. The field
// is given by its Go name, and is no parameter even if it is tagged.
func Fixed[V any](goField string, value V) Option {
	fixed := fixedArgument{goField, reflect.ValueOf(&value).Elem()}
	return repeatable("Fixed", onRead|onWrite|onFactory, func(d *declaration) { d.fixed = append(d.fixed, fixed) })
}

type fixedArgument struct {
	goField string
	value   reflect.Value
}

// Returns (on an operation that gives one entry) says that it is always of a
// [Subtype]. The Python clients offer only what the declared type has.
func Returns(subtype string) Option {
	return setting("Returns", onRead|onWrite|onFactory, func(d *declaration) { d.returns = subtype })
}

// CacheFor (on a read operation) lets clients keep its answer for some seconds.
func CacheFor(age time.Duration) Option {
	return setting("CacheFor", onRead, func(d *declaration) { d.cacheFor = int(age / time.Second) })
}

// Scopes (on an operation) lets a credential with any one of them call it. A
// credential with scopes can do nothing else.
func Scopes(scopes ...string) Option {
	return setting("Scopes", onOperations, func(d *declaration) { d.scopes = scopes })
}

// Fails (on an operation) documents a refusal that its method can give.
func Fails(status int, when string) Option {
	failure := describe.Failure{Status: status, Doc: when}
	return repeatable("Fails", onOperations, func(d *declaration) { d.failures = append(d.failures, failure) })
}

// NoTransaction (on an operation that writes) runs it once and in no transaction.
// It is for slow work outside the database, which would hold up other writers.
// The receiver is not saved; the method can use [Update] and [Transact].
func NoTransaction() Option {
	return setting("NoTransaction", onWrites, func(d *declaration) { d.outsideTransaction = true })
}
