package model

import (
	"context"
	"reflect"
)

// Method is a developer's function with its types erased. Compiling checks those
// types, so the assertions in Call cannot fail.
type Method struct {
	Receiver, In, Out reflect.Type // Out is nil if it returns only an error
	Call              func(ctx context.Context, receiver, in any) (any, error)
}

// Returning erases the types of a method that has arguments and a result.
func Returning[R, In, Out any](f func(R, context.Context, In) (Out, error)) *Method {
	return &Method{
		Receiver: reflect.TypeFor[R](), In: reflect.TypeFor[In](), Out: reflect.TypeFor[Out](),
		Call: func(ctx context.Context, receiver, in any) (any, error) {
			r, _ := receiver.(R) // nil is the zero value
			arguments, _ := in.(In)
			return f(r, ctx, arguments)
		},
	}
}

// Procedure is [Returning] for a method with no result.
func Procedure[R, In any](f func(R, context.Context, In) error) *Method {
	m := Returning(func(r R, ctx context.Context, in In) (any, error) { return nil, f(r, ctx, in) })
	m.Out = nil
	return m
}

// Getter is [Returning] for a method with no arguments.
func Getter[R, Out any](f func(R, context.Context) (Out, error)) *Method {
	return Returning(func(r R, ctx context.Context, _ struct{}) (Out, error) { return f(r, ctx) })
}

// BareProcedure is [Returning] for a method with neither.
func BareProcedure[R any](f func(R, context.Context) error) *Method {
	return Procedure(func(r R, ctx context.Context, _ struct{}) error { return f(r, ctx) })
}

// Finder is [Getter] for a function with no receiver.
func Finder[Out any](f func(context.Context) (Out, error)) *Method {
	return Getter(func(_ struct{}, ctx context.Context) (Out, error) { return f(ctx) })
}
