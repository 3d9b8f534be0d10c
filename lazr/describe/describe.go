// Package describe is the read-only description of a web service: what its
// declarations amount to, version by version. The engine produces it, and the
// WADL, OpenAPI, browser docs and generated clients are all made from it.
//
// Names are the public ones of the version that holds them. Nothing may change
// a description once it is made.
package describe

// API describes every version of a service.
type API struct {
	Title    string
	Doc      string
	Versions []*Version // oldest first
}

// Version returns the named version, or nil.
func (a *API) Version(name string) *Version {
	for _, version := range a.Versions {
		if version.Name == name {
			return version
		}
	}
	return nil
}

// Preferred returns the version to show first: the newest, unless that is "devel" and
// there is another.
func (a *API) Preferred() *Version {
	last := len(a.Versions) - 1
	if last > 0 && a.Versions[last].Name == "devel" {
		last--
	}
	return a.Versions[last]
}

// Version describes one version of a service, whole.
type Version struct {
	Name        string
	Title       string // the service's
	Doc         string // the service's
	Collections []*Collection
	Aliases     []*Alias
	Entries     []*Entry
	// TotalSizeLink says that a read operation's batch has total_size_link in
	// place of total_size when it has a next page.
	TotalSizeLink bool
	// LargeTotalLink says that any batch of over 1,000 entries has it so.
	LargeTotalLink bool
	// Job names the entry type of calls that run in the background, if the service has any. A
	// transactional POST with "Prefer: respond-async" is then answered with one.
	Job string
}

// Entry returns the named entry type, or nil.
func (v *Version) Entry(name string) *Entry {
	for _, entry := range v.Entries {
		if entry.Name == name {
			return entry
		}
	}
	return nil
}

// Member is what every named part of a version has.
type Member struct {
	Name string
	Doc  string
	// Since is the version that brought the part; empty for the oldest.
	Since string
	// Formerly is its name in the version before this one, if that differs.
	Formerly string
}

// Collection is a top-level collection, served at its name under the root.
type Collection struct {
	Member
	Of         string // the entry type that it lists
	Operations []*Operation
	// CreatedBy names the factory, if any, that a POST with no ws.op calls. The answer then holds the entry.
	CreatedBy string
}

// Alias is a fixed address, linked from the root as NAME_link, that leads to
// an entry chosen for each request, such as the caller's own.
type Alias struct {
	Member
	Path string // from the root, with a leading slash
	Of   string // the entry type that it leads to
}

// Entry is a type of entry.
type Entry struct {
	Member
	// Path is the URL pattern from the root, such as "/~{owner.name}/+book/{title}".
	Path string
	// Base is the type that this one is a subtype of, if any. A subtype has its
	// base's Path, and repeats its fields and operations.
	Base       string
	WebLink    bool   // whether entries have web_link
	VisibleTo  string // who may see an entry, in words; empty for anyone
	EditableBy string // who may change an entry, in words; empty for nobody
	Fields     []*Field
	Operations []*Operation // at most one is a Destructor
	// Searchable says that its batches take ws.search, which may also look in text that is no field.
	Searchable bool
	// Logged says that the version's feed, at +changes, reports its entries' changes.
	Logged bool
}

// Field is a value, link, scoped collection or hosted file of an entry.
type Field struct {
	Member
	Type     *Type
	Example  string // a valid value as JSON, or a File's name; may be empty
	Writable bool   // by PATCH, with a list of links for a Batch; or by PUT and DELETE at its own URL for a File
	// Sortable and Filterable say that ws.order and ws.filter can name the field.
	Sortable, Filterable bool
	// Expandable says that ws.expand can name a Batch, as it can any Link.
	Expandable bool
	// CreatedBy is as for a [Collection], and names an operation of the entry.
	CreatedBy string
	// VisibleTo says who may read the field, if fewer than may see the entry.
	// Others get Redacted, whatever the type.
	VisibleTo string
	// EditableBy says who may write the field, if not those who may edit the entry.
	EditableBy string
	// Searchable says that ws.search looks in the field.
	Searchable bool
}

// Redacted stands in JSON for a value that the caller may not read, and for a
// link to an entry that the caller may not see.
const Redacted = "tag:launchpad.net:2008:redacted"

// Key returns the field's key in an entry's JSON.
func (f *Field) Key() string {
	switch f.Type.Kind {
	case Link, File:
		return f.Name + "_link"
	case Batch:
		return f.Name + "_collection_link"
	default:
		return f.Name
	}
}

// OperationKind says how an operation is called and how it answers.
type OperationKind string

// The kinds of operation.
const (
	Read       OperationKind = "read"       // GET; 200 with the result
	Write      OperationKind = "write"      // POST; 200 with the result or null, or 301 if the entry moved
	Factory    OperationKind = "factory"    // POST; 201 with the Location of the result
	Destructor OperationKind = "destructor" // DELETE; has no name or parameters; 200 with null
)

// Operation is a method that clients call on an entry or a collection.
type Operation struct {
	Member
	Kind   OperationKind
	Params []*Param
	// Result is nil if there is none. A Link result is sent as the whole entry.
	Result   *Type
	Allowed  string   // who may call it, in words; empty for anyone who sees the target
	Scopes   []string // any one of them lets a scoped token call it
	CacheFor int      // seconds for which a client may keep a Read's answer
	Errors   []Failure
	// NoTransaction says that it works outside the database, and so takes no
	// Idempotency-Key and cannot be a step of +atomic.
	NoTransaction bool
	// Background says that it is a Write whose Result is a job, which comes with 202. JobResult is
	// what that job gives in the end, or nil.
	Background bool
	JobResult  *Type
}

// Param is an argument that the client sends to an operation.
type Param struct {
	Member
	Type     *Type
	Required bool
	Default  string // as JSON; empty if there is none
	Example  string // as for a Field
}

// Failure is a refusal particular to one operation.
type Failure struct {
	Status int
	Doc    string
}
