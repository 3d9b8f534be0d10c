package lazr

import (
	"context"
	"reflect"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
)

// view is one version of an API: what it has, under the names that it uses.
type view struct {
	number      int
	name        string
	entries     []*entryView // by model number; nil for a type that the version lacks
	starts      []*start
	description *describe.Version
}

// start is where a path can begin: a collection, an alias or an entry type.
type start struct {
	subject
	pattern    urlpattern.Pattern
	entry      *entryView
	alias      *alias
	collection *collectionView
}

// entryView is an entry type or a subtype in one version.
type entryView struct {
	inVersion *view
	model     *model
	name      string
	subtype   *subtype     // nil for the base
	subtypes  []*entryView // of the base

	fields       []*fieldView // the read-only ones first, since each half has its own hash
	writableFrom int
	byKey        map[string]*fieldView // by JSON key, and by bare name
	operations   map[string]*operationView
}

// fieldView is a field in one version.
type fieldView struct {
	*field
	name, key string
	prefix    string // `,"key":`
}

type collectionView struct {
	*collection
	name       string
	content    *content // nil for every entry
	operations map[string]*operationView
}

// operationView is an operation in one version. The destructor is named "".
type operationView struct {
	*operation
	name   string
	params []paramView
}

type paramView struct {
	*param
	name string
}

// of returns the subtype that an entry belongs to, or else the base.
func (e *entryView) of(ctx context.Context, entry reflect.Value) *entryView {
	for _, sub := range e.subtypes {
		if is, _ := sub.subtype.is.call(ctx, entry.Interface(), nil); is == true { // the test cannot fail
			return sub
		}
	}
	return e
}

// variants returns the base type and its subtypes.
func (e *entryView) variants() []*entryView { return append([]*entryView{e}, e.subtypes...) }

// alone returns the type without its subtypes.
func (e *entryView) alone() *entryView {
	clone := *e
	clone.subtypes = nil
	return &clone
}

// anyField finds a field of the type or of any subtype.
func (e *entryView) anyField(key string) *fieldView {
	found := e.byKey[key]
	for _, sub := range e.subtypes {
		if found == nil {
			found = sub.byKey[key]
		}
	}
	return found
}
