package model

import (
	"context"
	"io"
	"reflect"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// Operation is a compiled operation of an entry type or a collection.
type Operation struct {
	Named
	Traits
	Kind    describe.OperationKind
	Subtype *Subtype // nil if every entry has it

	Method   *Method
	Target   reflect.Type // of what the method is called on
	Receiver any          // that value, for a collection

	Params  []*Param
	Callers []CallerArgument
	Fixed   []FixedArgument
	Result  *ValueType // nil if there is none
	Returns *Subtype   // of the result, if it always has one

	Allow *Rule // nil for a read that anyone may call
	// What must hold afterwards of the receiver and of a factory's entry, if anything.
	After, AfterMaking *Rule
	MustSeeMade        bool
	Prepares           bool

	// The engine has the method of an operation whose Method has no Call.
	Creates *Creation
	Members *Field // to which it adds one, unless it Removes one
	Removes bool
}

// Traits are what an operation takes from its declaration as they are.
type Traits struct {
	Scopes             []string
	CacheFor           int
	Failures           []describe.Failure
	OutsideTransaction bool
	Background         bool
	// TakesSecret says that its arguments must never be stored, as a job's would be.
	TakesSecret bool
}

// Creation is what a lazr.Create makes. Its arguments are a struct of the entry, then each upload.
type Creation struct {
	Of     *EntryType
	Fields []*Field // one for each of the operation's parameters
	Within *Field   // the scoped collection, if any
}

// Param is an argument that clients send.
type Param struct {
	Slot       // within any Optional
	Sent []int // the index of an Optional's Sent; nil if it is not one
}

// CallerArgument is an argument that the engine fills with the caller.
type CallerArgument struct {
	Index    []int
	Find     *Method // nil for a plain Caller
	Required bool
}

// Preparer is a lazr.Preparer.
type Preparer interface {
	Prepare(ctx context.Context) error
}

// Upload converts to a lazr.Upload.
type Upload struct {
	*io.SectionReader
	Name      string
	MediaType string
}

// FixedArgument is an argument that the server sets.
type FixedArgument struct {
	GoField string
	Index   []int
	Value   reflect.Value
}
