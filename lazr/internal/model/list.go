package model

import (
	"reflect"

	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// ListSpec is what a lazr.List asks for.
type ListSpec struct {
	Passing  []func(*API) (*Rule, error) // each binds a rule to the listed type
	Where    []query.Fragment
	Order    []SortKey
	After    reflect.Value
	Searches []SearchSpec
}

// SortKey is an order whose column, unless it is a rank, is still to be found by its name.
type SortKey struct {
	Name string
	query.Order
}

// List is embedded in a lazr.List, which can then be known whatever it lists.
type List[T any] struct{ spec ListSpec }

// Lister is any lazr.List.
type Lister interface {
	listed() (reflect.Type, ListSpec)
}

func (l List[T]) listed() (reflect.Type, ListSpec) { return reflect.TypeFor[T](), l.spec }

// SpecIn returns a list's spec, to be changed. A method would be part of lazr.List.
func SpecIn[T any](list *List[T]) *ListSpec { return &list.spec }

// SpecOf returns the entry type of a list, and what it asks for.
func SpecOf(list Lister) (reflect.Type, ListSpec) { return list.listed() }

// ListedBy returns the entry type of a type that is a list.
func ListedBy(t reflect.Type) (entry reflect.Type, isList bool) {
	list, isList := reflect.Zero(t).Interface().(Lister)
	if !isList || t.Kind() != reflect.Struct {
		return nil, false
	}
	entry, _ = list.listed()
	return entry, true
}
