package compile

import (
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// history is what a declaration says about versions.
type history struct {
	Since, Removed string
	Renames        []Rename
}

// Rename is another name from a version on.
type Rename struct{ Version, Name string }

// resolve works a history out for each version.
func (c *compiler) resolve(s model.Subject, name string, h history) model.Lifetime {
	versions := c.info.Versions
	number := func(version string, otherwise int) int {
		at := slices.Index(versions, version)
		if at >= 0 {
			return at
		}
		if version != "" {
			c.mistake(s, "there is no version %q; use one of %s", version, strings.Join(versions, ", "))
		}
		return otherwise
	}
	life := model.Lifetime{First: number(h.Since, 0), End: number(h.Removed, len(versions)), Names: slices.Repeat([]string{name}, len(versions))}
	if life.First > 0 {
		life.Since = h.Since
	}
	if life.End <= life.First {
		c.mistake(s, "it is removed in %s, so no version has it; remove it in a later one", h.Removed)
	}
	previous := life.First
	for _, renamed := range h.Renames {
		at := number(renamed.Version, -1)
		if at < 0 && renamed.Version != "" {
			continue
		}
		if at <= previous || at >= life.End {
			c.mistake(s, "it is renamed in %q; rename it, oldest first, in versions that follow its first and precede its removal", renamed.Version)
			continue
		}
		for previous = at; at < len(versions); at++ {
			life.Names[at] = renamed.Name
		}
	}
	return life
}
