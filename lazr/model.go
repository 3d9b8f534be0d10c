package lazr

import (
	"context"
	"reflect"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
)

// model is a compiled entry type, with what it has in any version.
type model struct {
	subject
	number int // its position among the models
	goType reflect.Type
	life   lifetime
	doc    string

	table  *query.Table // nil if there is a source
	source *method

	path      string
	pattern   urlpattern.Pattern
	variables []pathVariable
	webLink   string

	visible, editable *rule
	after             holding
	onModified        *method

	fields     []*field
	operations []*operation
	subtypes   []*subtype

	// callsMethodsToEncode says that a developer's code sees entries on their way out.
	callsMethodsToEncode bool
}

// noun names the type in a sentence.
func (m *model) noun() string { return strings.ReplaceAll(m.life.name(), "_", " ") }

type subtype struct {
	life lifetime
	doc  string
	is   *method
}

// valueType is the type of a field, an argument or a result.
type valueType struct {
	kind   describe.Kind
	goType reflect.Type
	codec  *codec.Codec // nil for links, batches and files
	target *model       // for a Link or Batch, and for a List of links
}

// field is a tagged struct field, or one that a method supplies.
type field struct {
	subject
	valueType
	life    lifetime
	doc     string
	example string   // as JSON
	subtype *subtype // nil if every entry has it

	index     []int
	column    *query.Column    // if it is a value or file that is stored
	derived   query.Expression // if SQL computes it
	scanned   *query.Column    // what derived fills
	link      *query.Link      // if it is a link that is stored
	undecoded int              // its position in query.Row.Stored, from 1, if it can be there
	children  *hasMany
	get       *method

	writable, required   bool
	sortable, filterable bool
	visible, editable    *rule
	after                holding
	guard                uint64 // its bit of query.Row.Denied, if SQL decides who may read it

	mutator, accepts, onDownload *method
}

// hasMany is a scoped collection that comes from a bun relation.
type hasMany struct {
	key, foreignKey *query.Column
}

// hiddenIn reports whether the caller may not read the field of an entry.
func (f *field) hiddenIn(ctx context.Context, row query.Row) (bool, error) {
	if f.visible == nil || f.guard != 0 {
		return row.Denied&f.guard != 0, nil
	}
	allowed, err := f.visible.allows(ctx, CallerOf(ctx).Viewer(), row.Entry.Interface())
	return !allowed, err
}

// valueIn returns the field's value, whoever may read it.
func (f *field) valueIn(ctx context.Context, entry reflect.Value) (reflect.Value, error) {
	if f.get == nil {
		return entry.Elem().FieldByIndex(f.index), nil
	}
	result, err := f.get.call(ctx, entry.Interface(), nil)
	return typed(result, f.goType), err
}

// typed returns a method's result as a value of its declared type.
func typed(result any, goType reflect.Type) reflect.Value {
	value := reflect.New(goType).Elem()
	if result != nil {
		value.Set(reflect.ValueOf(result))
	}
	return value
}

// pointerIn returns what a link points at. A stored link to an entry that the caller may
// not see is nil, and hidden; the target of any other has not been checked.
func (f *field) pointerIn(ctx context.Context, entry reflect.Value) (linked reflect.Value, hidden bool, err error) {
	linked, err = f.valueIn(ctx, entry)
	return linked, err == nil && f.link != nil && linked.IsNil() && !f.link.Column.Value(entry.Elem()).IsZero(), err
}

// linkIn returns the entry that a link leads to, which is nil if the link is unset
// or if, as hidden then says, the caller may not see that entry.
func (f *field) linkIn(ctx context.Context, entry reflect.Value) (linked reflect.Value, hidden bool, err error) {
	if linked, hidden, err = f.pointerIn(ctx, entry); err != nil || f.link != nil || linked.IsNil() {
		return linked, hidden, err
	}
	row, found, err := f.target.ifVisible(ctx, linked)
	if !found {
		return reflect.Zero(f.goType), true, err
	}
	return row.Entry, false, err
}

// listingIn returns the entries of a scoped collection.
func (f *field) listingIn(ctx context.Context, entry reflect.Value) (listing, error) {
	if f.children != nil {
		return f.target.where(f.target.table.RefersTo(f.children.foreignKey, f.children.key, entry)), nil
	}
	result, err := f.get.call(ctx, entry.Interface(), nil)
	if err != nil {
		return listing{}, err
	}
	return f.target.listingFrom(ctx, result)
}

// identityOf is equal for two reads of one entry.
func (m *model) identityOf(entry reflect.Value) string {
	if m.table != nil {
		return m.table.Identity(entry)
	}
	return string(m.appendPath(nil, entry))
}
