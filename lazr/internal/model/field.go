package model

import (
	"bytes"
	"cmp"
	"context"
	"math/big"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// ValueType is the type of a field, an argument or a result.
type ValueType struct {
	Kind   describe.Kind
	GoType reflect.Type
	Codec  *codec.Codec // nil for links, batches and files
	Target *EntryType   // for a Link or Batch, and for a List of links
}

// Slot is what a field and an argument both are: a named value in a struct.
type Slot struct {
	Named
	ValueType
	Example  string // as JSON
	Index    []int
	Required bool
	// Fallback is the default as JSON. It is decoded anew for each use, so that no two share a slice.
	Fallback any
}

// Default returns the value of a slot that has a Fallback.
func (s *Slot) Default() reflect.Value {
	value, _ := s.DecodeValue(s.Fallback) // checked when it was compiled
	return value
}

// Field is a tagged struct field, or one that a method supplies.
type Field struct {
	Slot
	Subtype *Subtype // nil if every entry has it

	Column    *query.Column    // if it is a value or file that is stored
	Derived   query.Expression // if SQL computes it
	Scanned   *query.Column    // what Derived fills
	Link      *query.Link      // if it is a link that is stored
	Undecoded int              // its position in query.Row.Stored, from 1, if it can be there
	Hops      []query.Relation // that lead to the target, if it is one of bun's relations
	Join      *EntryType       // the table between, if it is many-to-many
	Get       *Method

	Writable             bool
	Sortable, Filterable bool
	NoCase               bool   // whether it sorts without regard to case
	Initial              bool   // whether lazr.Create takes it even if it is not writable
	CreatedBy            string // as for a Collection
	Visible, Editable    *Rule
	After                Afterwards
	Guard                uint64 // its bit of query.Row.Denied, if SQL decides who may read it

	Mutator, Accepts, OnDownload *Method
	// ListedFor says whom the method of a scoped collection answers, if it refuses others by itself.
	ListedFor string
}

// Patchable reports whether the field is written through its entry.
func (f *Field) Patchable() bool { return f.Writable && f.Kind != describe.File }

// StoredIn returns the column of a value or a link, or nil.
func (f *Field) StoredIn() *query.Column {
	if f.Link != nil {
		return f.Link.Column
	}
	return f.Column
}

// Expandable reports whether ws.expand can name the field.
func (f *Field) Expandable() bool { return f.Kind == describe.Link || f.Hops != nil }

// IsNumber reports whether the field's values can be added up.
func (f *Field) IsNumber() bool {
	return f.Kind == describe.Integer || f.Kind == describe.Number || f.Kind == describe.Text && f.Codec.Type.Limits.Format == describe.DecimalFormat
}

// Same reports whether clients would read two values of the field alike.
func (f *Field) Same(a, b reflect.Value) bool {
	switch {
	case f.Kind == describe.File:
		return a.Equal(b)
	case f.Kind != describe.Link:
		return bytes.Equal(f.Codec.Append(nil, a), f.Codec.Append(nil, b))
	case a.IsNil() || b.IsNil():
		return a.IsNil() && b.IsNil()
	default:
		return f.Target.IdentityOf(a) == f.Target.IdentityOf(b)
	}
}

// Check says which of the field's constraints a value breaks, if any.
func (f *Field) Check(value reflect.Value) error {
	switch {
	case f.Required && value.Kind() == reflect.Pointer && value.IsNil(), f.Required && f.Codec != nil && f.Codec.IsNull(value):
		return codec.ErrMissing
	case f.Codec != nil:
		return f.Codec.Check(value)
	}
	return nil
}

// Compare orders two values of a field as a query does.
func (f *Field) Compare(a, b reflect.Value) int {
	a, b = codec.Plain(a), codec.Plain(b)
	number := map[bool]int{true: 1}
	switch {
	case !a.IsValid() || !b.IsValid():
		return number[a.IsValid()] - number[b.IsValid()]
	case f.Kind == describe.Enum:
		position := func(v reflect.Value) int {
			return slices.IndexFunc(f.Codec.Type.Choices, func(c describe.Choice) bool { return c.Token == v.String() })
		}
		return position(a) - position(b)
	case f.Kind == describe.Boolean:
		return number[a.Bool()] - number[b.Bool()]
	case a.CanInt():
		return cmp.Compare(a.Int(), b.Int())
	case a.CanUint():
		return cmp.Compare(a.Uint(), b.Uint())
	case a.CanFloat():
		return cmp.Compare(a.Float(), b.Float())
	case f.IsNumber():
		return cmp.Or(codec.Exact(a), new(big.Rat)).Cmp(cmp.Or(codec.Exact(b), new(big.Rat)))
	case f.Kind == describe.Text:
		return strings.Compare(codec.TextOf(a), codec.TextOf(b))
	}
	return a.Interface().(time.Time).Compare(b.Interface().(time.Time))
}

// ValueIn returns the field's value, whoever may read it.
func (f *Field) ValueIn(ctx context.Context, entry reflect.Value) (reflect.Value, error) {
	if f.Get == nil {
		return entry.Elem().FieldByIndex(f.Index), nil
	}
	result, err := f.Get.Call(ctx, entry.Interface(), nil)
	return Typed(result, f.GoType), err
}

// Typed returns a method's result as a value of its declared type.
func Typed(result any, goType reflect.Type) reflect.Value {
	value := reflect.New(goType).Elem()
	if result != nil {
		value.Set(reflect.ValueOf(result))
	}
	return value
}

// DecodeValue converts and checks a JSON value.
func (t ValueType) DecodeValue(raw any) (reflect.Value, error) {
	value, err := t.Codec.Decode(raw)
	if err != nil {
		return value, err
	}
	return value, t.Codec.Check(value)
}
