package model

import (
	"github.com/gantry-ws/gantry/lazr/describe"
)

// Lifetime is a history worked out for each version, by its number.
type Lifetime struct {
	First, End int      // it is in the versions from First, up to but not including End
	Names      []string // by version
	Since      string   // empty for the oldest version
}

// In reports whether a version has it.
func (l Lifetime) In(version int) bool { return l.First <= version && version < l.End }

// Name is the name that other declarations use.
func (l Lifetime) Name() string { return l.Names[0] }

// Member describes it in a version.
func (l Lifetime) Member(version int, doc string) describe.Member {
	member := describe.Member{Name: l.Names[version], Doc: doc, Since: l.Since}
	if version > l.First && l.Names[version-1] != member.Name {
		member.Formerly = l.Names[version-1]
	}
	return member
}
