// Package option makes the options of the framework's optional parts.
package option

import (
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/compile"
)

// New returns an option that belongs in some places. Its name has its package's, as in changes.Logged.
func New(name string, places compile.Place, apply func(*compile.Declaration)) lazr.Option {
	return compile.NewOption(name, places, apply).(lazr.Option)
}
