package model

import (
	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// Rule has an audience, a condition or a test.
type Rule struct {
	Who       string
	Audience  Audience
	Condition query.Expression
	Test      *Method
}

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
		return query.Fragment{Text: "1 = 0"}
	}
}

// Afterwards is what must hold after a write.
type Afterwards struct {
	Rule     *Rule // nil if nothing must
	Declared bool  // in so many words
}
