package lazr

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// Since publishes something from a version on. It goes wherever [Doc] does, and on
// [Content]; tagged fields and arguments use the tag's since option.
func Since(version string) Option {
	return setting("Since", onNamed|onDestructor|onContent, func(d *declaration) { d.history.since = version })
}

// RemovedIn withdraws something from a version on, which frees its name for
// another declaration. It goes wherever [Since] does.
func RemovedIn(version string) Option {
	return setting("RemovedIn", onNamed|onDestructor|onContent, func(d *declaration) { d.history.removed = version })
}

// RenamedIn gives something another name from a version on. Other declarations
// still refer to it by its first name, and an entry keeps its path.
func RenamedIn(version, name string) Option {
	return repeatable("RenamedIn", onNamed, func(d *declaration) {
		d.history.renames = append(d.history.renames, rename{version, name})
	})
}

// history is what a declaration says about versions.
type history struct {
	since, removed string
	renames        []rename
}

type rename struct{ version, name string }

// lifetime is a history worked out for each version, by its number.
type lifetime struct {
	first, end int      // it is in the versions from first, up to but not including end
	names      []string // by version
	since      string   // empty for the oldest version
}

func (h history) resolve(name string, versions []string) (life lifetime, mistakes []string) {
	number := func(version string, otherwise int) int {
		at := slices.Index(versions, version)
		if at >= 0 {
			return at
		}
		if version != "" {
			mistakes = append(mistakes, fmt.Sprintf("there is no version %q; use one of %s", version, strings.Join(versions, ", ")))
		}
		return otherwise
	}
	life = lifetime{first: number(h.since, 0), end: number(h.removed, len(versions)), names: slices.Repeat([]string{name}, len(versions))}
	if life.first > 0 {
		life.since = h.since
	}
	if life.end <= life.first {
		mistakes = append(mistakes, fmt.Sprintf("it is removed in %s, so no version has it; remove it in a later one", h.removed))
	}
	previous := life.first
	for _, renamed := range h.renames {
		at := number(renamed.version, -1)
		if at < 0 && renamed.version != "" {
			continue
		}
		if at <= previous || at >= life.end {
			mistakes = append(mistakes, fmt.Sprintf("it is renamed in %q; rename it, oldest first, in versions that follow its first and precede its removal", renamed.version))
			continue
		}
		for previous = at; at < len(versions); at++ {
			life.names[at] = renamed.name
		}
	}
	return life, mistakes
}

func (l lifetime) in(version int) bool { return l.first <= version && version < l.end }

// name is the name that other declarations use.
func (l lifetime) name() string { return l.names[0] }

func (l lifetime) member(version int, doc string) describe.Member {
	member := describe.Member{Name: l.names[version], Doc: doc, Since: l.since}
	if version > l.first && l.names[version-1] != member.Name {
		member.Formerly = l.names[version-1]
	}
	return member
}
