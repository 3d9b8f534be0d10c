package model

import (
	"cmp"
	"context"
	"reflect"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
)

// Version is one version of an API: what it has, under the names that it uses.
type Version struct {
	Number      int
	Name        string
	Entries     []*EntryView // by EntryType.Number; nil for a type that the version lacks
	Starts      []*Start
	Description *describe.Version
	// StrictArguments says that an unknown argument or query parameter is refused.
	StrictArguments bool
}

// Start is where a path can begin: a collection, an alias or an entry type.
type Start struct {
	Subject
	Pattern    urlpattern.Pattern
	Entry      *EntryView
	Alias      *Alias
	Collection *CollectionView
}

// EntryView is an entry type or a subtype in one version.
type EntryView struct {
	Version  *Version
	Type     *EntryType
	Name     string
	Subtype  *Subtype     // nil for the base
	Subtypes []*EntryView // of the base

	Fields       []*FieldView // the read-only ones first, since each half has its own hash
	WritableFrom int
	ByKey        map[string]*FieldView // by JSON key, and by bare name
	Operations   map[string]*OperationView
}

// FieldView is a field in one version.
type FieldView struct {
	*Field
	Name, Key string
	Prefix    string         // `,"key":`
	Posted    *OperationView // the factory that serves a plain POST, if any
}

// CollectionView is a top-level collection in one version.
type CollectionView struct {
	*Collection
	Name       string
	Content    *CollectionContent // nil for every entry
	Posted     *OperationView     // as for a field
	Operations map[string]*OperationView
}

// OperationView is an operation in one version. The destructor is named "".
type OperationView struct {
	*Operation
	Name   string
	Params []ParamView
}

// ParamView is an argument in one version.
type ParamView struct {
	*Param
	Name string
}

// NameOf returns an entry type's name in the version.
func (v *Version) NameOf(m *EntryType) string { return m.Life.Names[v.Number] }

// DescribeType describes a type by the version's names.
func (v *Version) DescribeType(t ValueType, required bool) *describe.Type {
	switch {
	case t.Codec != nil:
		return t.Codec.Type
	case t.Kind == describe.File:
		return &describe.Type{Kind: t.Kind}
	case t.Kind == describe.List:
		return &describe.Type{Kind: t.Kind, Elem: &describe.Type{Kind: describe.Link, Of: v.NameOf(t.Target)}}
	default:
		return &describe.Type{Kind: t.Kind, Of: v.NameOf(t.Target), Nullable: t.Kind == describe.Link && !required}
	}
}

// Of returns the subtype that an entry belongs to, or else the base.
func (e *EntryView) Of(ctx context.Context, entry reflect.Value) *EntryView {
	for _, sub := range e.Subtypes {
		if is, _ := sub.Subtype.Is.Call(ctx, entry.Interface(), nil); is == true { // the test cannot fail
			return sub
		}
	}
	return e
}

// Variants returns the base type and its subtypes.
func (e *EntryView) Variants() []*EntryView { return append([]*EntryView{e}, e.Subtypes...) }

// Alone returns the type without its subtypes.
func (e *EntryView) Alone() *EntryView {
	clone := *e
	clone.Subtypes = nil
	return &clone
}

// AnyField finds a field of the type or of any subtype.
func (e *EntryView) AnyField(key string) *FieldView {
	found := e.ByKey[key]
	for _, sub := range e.Subtypes {
		found = cmp.Or(found, sub.ByKey[key])
	}
	return found
}
