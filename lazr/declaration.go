package lazr

import (
	"fmt"

	"github.com/gantry-ws/gantry/lazr/internal/compile"
)

// Option is a part of a declaration. The comment on each says where it belongs;
// anywhere else it is reported at start-up.
type Option struct {
	name       string // with its package, as in lazr.Doc
	places     compile.Place
	repeatable bool
	apply      func(*compile.Declaration)
}

// with applies options to a declaration, and notes those that do not belong.
func with(d *compile.Declaration, options []Option) *compile.Declaration {
	given := map[string]bool{}
	for _, option := range options {
		switch {
		case option.apply == nil:
			d.Misplaced = append(d.Misplaced, "an option is empty; remove it")
		case option.places&d.Place == 0:
			d.Misplaced = append(d.Misplaced, fmt.Sprintf("%s does not belong here; its documentation says where it does", option.name))
		case given[option.name] && !option.repeatable:
			d.Misplaced = append(d.Misplaced, fmt.Sprintf("%s is given twice; keep one", option.name))
		default:
			given[option.name] = true
			option.apply(d)
		}
	}
	return d
}

func init() {
	compile.NewOption = func(name string, places compile.Place, apply func(*compile.Declaration)) any {
		return Option{name: name, places: places, apply: apply}
	}
}

func setting(name string, places compile.Place, apply func(*compile.Declaration)) Option {
	return Option{name: "lazr." + name, places: places, apply: apply}
}

func repeatable(name string, places compile.Place, apply func(*compile.Declaration)) Option {
	return Option{name: "lazr." + name, places: places, apply: apply, repeatable: true}
}

// member is the option that nests one declaration in another.
func member(name string, places compile.Place, d *compile.Declaration, options []Option) Option {
	with(d, options)
	return repeatable(name, places, func(parent *compile.Declaration) { parent.Members = append(parent.Members, d) })
}
