package describe

// Kind is the shape of a value on the wire.
type Kind string

// The kinds of value.
const (
	Text     Kind = "text"
	Integer  Kind = "integer"
	Number   Kind = "number"
	Boolean  Kind = "boolean"
	DateTime Kind = "datetime" // 2006-01-02T15:04:05.000000+00:00
	Date     Kind = "date"     // 2006-01-02
	Enum     Kind = "enum"     // one of Choices: written as its title, read as its title or token
	List     Kind = "list"     // a JSON array of Elem
	Map      Kind = "map"      // a JSON object whose values are Elem
	Object   Kind = "object"   // a JSON object with Properties
	Any      Kind = "any"      // any JSON
	Link     Kind = "link"     // the URL of an entry of type Of
	Batch    Kind = "batch"    // a collection of entries of type Of
	File     Kind = "file"     // a hosted file, or the raw bytes of an argument
)

// Ordered reports whether a filter can ask for a range of such values.
func (k Kind) Ordered() bool {
	return k == Text || k == Integer || k == Number || k == DateTime || k == Date
}

// Type is the type of a field, parameter or result.
type Type struct {
	Kind       Kind
	Nullable   bool
	Of         string     // for Link and Batch
	Elem       *Type      // for List and Map
	Properties []Property // for Object
	Choices    []Choice   // for Enum
	Limits     Limits
}

// Property is one key of an Object.
type Property struct {
	Name     string
	Doc      string
	Type     *Type
	Optional bool // left out when empty
}

// Choice is one value of an enum.
type Choice struct {
	Token string // what Go code and the database hold, such as "IN_PROGRESS"
	Title string // what clients read, such as "In Progress"
	Doc   string
}

// The formats of text that a Go type gives it. A decimal has the limits of a number.
const (
	UUIDFormat    = "uuid"
	DecimalFormat = "decimal"
)

// Limits are the constraints on a value, with the meanings that JSON Schema
// gives them. The zero value constrains nothing.
type Limits struct {
	MinLength, MaxLength *uint64 // in characters
	Pattern              string
	Format               string // "email", "uri", [UUIDFormat] or [DecimalFormat]

	Minimum, Maximum                   *float64
	ExclusiveMinimum, ExclusiveMaximum *float64

	MinItems, MaxItems *uint64
	UniqueItems        bool
}
