package model

import (
	"reflect"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// Rule has an audience, a condition or a test. One that is declared as a term gets its condition when it is bound to a type.
type Rule struct {
	Who       string
	Audience  Audience
	Condition query.Expression
	Test      *Method
	Term      *Term
}

// Term is a rule as it was declared, with no SQL.
type Term struct {
	Kind   TermKind
	Path   string
	Other  string       // the path that Path is to agree with
	From   reflect.Type // where Path starts, if it leads to the entry
	Values []any
	Rules  []*Rule
}

// TermKind is named for the function of lazr that makes it.
type TermKind int

// Those from CallerIs on have a path.
const (
	AnyOf TermKind = iota
	AllOf
	Not
	CallerIs
	CallerIn
	FieldIs
	Through
	CanSee
	CanEdit
	LinkedFrom
	Agrees
)

// Audience is a rule that looks only at the caller.
type Audience int

// The audiences.
const (
	Anyone Audience = iota + 1
	SignedIn
	Admins
)

// Includes reports whether a caller is of the audience.
func (a Audience) Includes(caller core.Caller) bool {
	return a == Anyone || caller.SignedIn() && (a == SignedIn || caller.Admin)
}

// Words describes a rule that may be nil.
func (r *Rule) Words() string {
	if r == nil {
		return ""
	}
	return r.Who
}

// SQL is the rule as a condition; it must not be a test.
func (r *Rule) SQL(caller core.Caller) query.Fragment {
	switch {
	case r.Condition != nil:
		return r.Condition(caller)
	case r.Audience.Includes(caller):
		return query.Fragment{}
	default:
		return query.Never
	}
}

// Afterwards is what must hold after a write.
type Afterwards struct {
	Rule     *Rule // nil if nothing must
	Declared bool  // in so many words
}
