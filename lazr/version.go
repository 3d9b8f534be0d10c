package lazr

import (
	"github.com/gantry-ws/gantry/lazr/internal/compile"
)

// Since publishes something from a version on. It goes wherever [Doc] does, and on
// [Content]; tagged fields and arguments use the tag's since option.
func Since(version string) Option {
	return setting("Since", compile.OnNamed|compile.OnDestructor|compile.OnContent, func(d *compile.Declaration) { d.History.Since = version })
}

// RemovedIn withdraws something from a version on, which frees its name for
// another declaration. It goes wherever [Since] does.
//
//	lazr.Read("find", Books.FindByTitle, lazr.RemovedIn("2.0")),
//	lazr.Read("find", Books.FindByText, lazr.Since("2.0")),
//
// Whatever refers to a type must not outlast it; start-up says what does.
func RemovedIn(version string) Option {
	return setting("RemovedIn", compile.OnNamed|compile.OnDestructor|compile.OnContent, func(d *compile.Declaration) { d.History.Removed = version })
}

// RenamedIn gives something another name from a version on. Other declarations
// still refer to it by its first name, and an entry keeps its path.
func RenamedIn(version, name string) Option {
	return repeatable("RenamedIn", compile.OnNamed, func(d *compile.Declaration) {
		d.History.Renames = append(d.History.Renames, compile.Rename{Version: version, Name: name})
	})
}
