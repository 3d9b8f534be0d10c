package compile

import (
	"context"
	"reflect"

	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// Declarations is all that the developer wrote.
type Declarations struct {
	Info     Info
	All      []*Declaration
	Statuses []model.ErrorStatus
	Job      reflect.Type // the entry type of package jobs, if that has declared it
}

// Info is a lazr.Info.
type Info struct {
	Title, Doc           string
	Versions             []string
	TotalSizeLinkSince   string
	LargeTotalLinkSince  string
	StrictArgumentsSince string
	Strict               bool
}

// Place is a kind of declaration, or a set of kinds.
type Place uint

// The places, and some sets of them.
const (
	OnEntry Place = 1 << iota
	OnExtension
	OnSubtype
	OnCollection
	OnContent
	OnAlias
	OnCallerAs
	OnField
	OnComputed
	OnScoped
	OnRead
	OnWrite
	OnFactory
	OnDestructor
	OnSearchable
	OnTable

	OnEntryTypes = OnEntry | OnExtension | OnSubtype
	OnWrites     = OnWrite | OnFactory | OnDestructor
	OnChanges    = OnEntry | OnField | OnComputed | OnWrite | OnFactory
	OnOperations = OnRead | OnWrites
	OnNamed      = OnEntry | OnSubtype | OnCollection | OnAlias | OnComputed | OnScoped | OnRead | OnWrite | OnFactory
)

// Declaration records what the developer wrote, unchecked. Compiling checks it.
type Declaration struct {
	Place  Place
	Site   string // file and line
	Name   string
	Path   string
	GoType reflect.Type
	Method *model.Method // nil for an operation that the engine has

	Doc     string
	History history
	Members []*Declaration

	Visible, Editable, Allow, Afterwards *model.Rule
	HandsOver                            bool

	WebLink                      string
	Source, OnModified           *model.Method
	Receiver                     any
	Mutator, Accepts, OnDownload *model.Method
	Derived                      query.Expression
	Fixed                        []model.FixedArgument
	Find                         func(context.Context, []string) (reflect.Value, bool, error)
	MadeFrom                     []string
	Returns, CreatedBy           string
	MakesFixed                   bool // whether a factory may make what nobody may edit
	HoldsSecrets                 bool // as in model.EntryType
	model.Traits

	Logged *Declaration // an entry's history, if its changes are logged
	Target *Declaration // what an entry gains, if it is a target of webhooks

	Misplaced []string
}

// DeclarationsOf returns those of a *lazr.API, which has no method for it since that would be public.
var DeclarationsOf func(api any) *Declarations
