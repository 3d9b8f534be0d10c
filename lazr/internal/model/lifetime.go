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

// Named is what every declaration has.
type Named struct {
	Subject
	Life Lifetime
	Doc  string
}

// Member describes it in a version.
func (n *Named) Member(version int) describe.Member {
	member := describe.Member{Name: n.Life.Names[version], Doc: n.Doc, Since: n.Life.Since}
	if version > n.Life.First && n.Life.Names[version-1] != member.Name {
		member.Formerly = n.Life.Names[version-1]
	}
	return member
}
