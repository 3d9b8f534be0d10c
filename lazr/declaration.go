package lazr

import (
	"context"
	"fmt"
	"reflect"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// Option is a part of a declaration. The comment on each says where it belongs;
// anywhere else it is reported at start-up.
type Option struct {
	name       string
	places     place
	repeatable bool
	apply      func(*declaration)
}

// place is a kind of declaration, or a set of kinds.
type place uint

const (
	onEntry place = 1 << iota
	onExtension
	onSubtype
	onCollection
	onContent
	onAlias
	onCallerAs
	onField
	onComputed
	onScoped
	onRead
	onWrite
	onFactory
	onDestructor

	onEntryTypes = onEntry | onExtension | onSubtype
	onWrites     = onWrite | onFactory | onDestructor
	onChanges    = onEntry | onField | onComputed | onWrite | onFactory
	onOperations = onRead | onWrites
	onNamed      = onEntry | onSubtype | onCollection | onAlias | onComputed | onScoped | onRead | onWrite | onFactory
)

// declaration records what the developer wrote, unchecked. Compiling checks it.
type declaration struct {
	place  place
	site   string // file and line
	name   string
	path   string
	goType reflect.Type
	method *method

	doc     string
	history history
	members []*declaration

	visible, editable, allow, afterwards Rule
	handsOver                            bool

	webLink                      string
	source, onModified           *method
	receiver                     any
	mutator, accepts, onDownload *method
	derived                      func(Caller) SQL
	fixed                        []fixedArgument
	returns                      string
	scopes                       []string
	cacheFor                     int
	failures                     []describe.Failure
	outsideTransaction           bool

	misplaced []string
}

func (d *declaration) with(options []Option) *declaration {
	given := map[string]bool{}
	for _, option := range options {
		switch {
		case option.apply == nil:
			d.misplaced = append(d.misplaced, "an option is empty; remove it")
		case option.places&d.place == 0:
			d.misplaced = append(d.misplaced, fmt.Sprintf("lazr.%s does not belong here; its documentation says where it does", option.name))
		case given[option.name] && !option.repeatable:
			d.misplaced = append(d.misplaced, fmt.Sprintf("lazr.%s is given twice; keep one", option.name))
		default:
			given[option.name] = true
			option.apply(d)
		}
	}
	return d
}

func setting(name string, places place, apply func(*declaration)) Option {
	return Option{name: name, places: places, apply: apply}
}

func repeatable(name string, places place, apply func(*declaration)) Option {
	return Option{name: name, places: places, apply: apply, repeatable: true}
}

// member is the option that nests one declaration in another.
func member(name string, places place, d *declaration, options []Option) Option {
	d.with(options)
	return repeatable(name, places, func(parent *declaration) { parent.members = append(parent.members, d) })
}

// method is a developer's function with its types erased. Compiling checks those
// types, so the assertions in call cannot fail.
type method struct {
	receiver, in, out reflect.Type // out is nil if it returns only an error
	call              func(ctx context.Context, receiver, in any) (any, error)
}

func returning[R, In, Out any](f func(R, context.Context, In) (Out, error)) *method {
	return &method{
		receiver: reflect.TypeFor[R](), in: reflect.TypeFor[In](), out: reflect.TypeFor[Out](),
		call: func(ctx context.Context, receiver, in any) (any, error) {
			r, _ := receiver.(R) // nil is the zero value
			arguments, _ := in.(In)
			return f(r, ctx, arguments)
		},
	}
}

func procedure[R, In any](f func(R, context.Context, In) error) *method {
	m := returning(func(r R, ctx context.Context, in In) (any, error) { return nil, f(r, ctx, in) })
	m.out = nil
	return m
}

func getter[R, Out any](f func(R, context.Context) (Out, error)) *method {
	return returning(func(r R, ctx context.Context, _ None) (Out, error) { return f(r, ctx) })
}

func action[R any](f func(R, context.Context) error) *method {
	return procedure(func(r R, ctx context.Context, _ None) error { return f(r, ctx) })
}

func finder[Out any](f func(context.Context) (Out, error)) *method {
	return getter(func(_ None, ctx context.Context) (Out, error) { return f(ctx) })
}
