package model

import (
	"cmp"
	"context"
	"reflect"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
)

// EntryType is a compiled entry type, with what it has in any version.
type EntryType struct {
	Named
	Number int // its position among the entry types
	GoType reflect.Type

	Table  *query.Table // nil if there is a source
	Source *Method
	// Find, if it is set, takes the place of the source in finding the visible entry of a path.
	Find func(ctx context.Context, values []string) (entry reflect.Value, found bool, err error)
	// Logged says that the change log records its entries.
	Logged bool
	// HoldsSecrets says that no answer with one of its entries is compressed.
	HoldsSecrets bool
	// HasOwnMarshaler says that a field's type encodes itself, so that no reply with it is kept.
	HasOwnMarshaler bool
	// HeardBy lists the targets whose webhooks hear of its entries: itself if it is one, and those in its path.
	HeardBy []*EntryType

	Path      string
	Pattern   urlpattern.Pattern
	Variables []PathVariable
	WebLink   string

	Visible, Editable *Rule
	After             Afterwards
	OnModified        *Method
	Stamps            Stamps

	Fields     []*Field
	Operations []*Operation
	Subtypes   []*Subtype
	Texts      []*SearchText

	// CallsMethodsToEncode says that a developer's code sees entries on their way out.
	CallsMethodsToEncode bool
}

// Subtype is another type for the entries that pass a test.
type Subtype struct {
	Named
	Is *Method
}

// BeforeSaver is a lazr.BeforeSaver.
type BeforeSaver interface {
	BeforeSave(context.Context) error
}

// IsRecorded reports whether the change log has the type's entries, for the feed or only for webhooks.
func (m *EntryType) IsRecorded() bool { return m.Logged || m.HeardBy != nil }

// Pointer is the type that entries have in Go.
func (m *EntryType) Pointer() reflect.Type { return reflect.PointerTo(m.GoType) }

// FieldNamed finds a field by its first public name.
func (m *EntryType) FieldNamed(name string) *Field {
	return find(m.Fields, func(f *Field) bool { return f.Life.Name() == name })
}

// SubtypeNamed finds a subtype by its first name.
func (m *EntryType) SubtypeNamed(name string) *Subtype {
	return find(m.Subtypes, func(sub *Subtype) bool { return sub.Life.Name() == name })
}

// EditorsOf returns the rule for writing a field.
func (m *EntryType) EditorsOf(f *Field) *Rule { return cmp.Or(f.Editable, m.Editable) }

// Noun names the type in a sentence.
func (m *EntryType) Noun() string { return strings.ReplaceAll(m.Life.Name(), "_", " ") }

// IdentityOf is equal for two reads of one entry.
func (m *EntryType) IdentityOf(entry reflect.Value) string {
	if m.Table != nil {
		return m.Table.Identity(entry)
	}
	return string(m.AppendPath(nil, entry))
}
