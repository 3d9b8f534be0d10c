package snapfile

import (
	"io/fs"
	"path"
	"slices"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// Command is a program that a snap offers to people. Its other fields are as a [Service]'s.
type Command struct {
	Name        string
	Start       string
	Chain       []string
	Environment []string
}

// The most commands in a snap, and bytes in their arguments and environments together.
const (
	maxCommands     = 1000
	maxCommandsText = 4 << 20
)

// Commands reads those of an unpacked snap. The meter may be nil.
func Commands(tree fs.FS, modern bool, maxDepth int, meter *source.Meter) ([]Command, error) {
	file := PackageYAML
	if modern {
		file = SnapYAML
	}
	content, err := tree.Open(file)
	if err != nil {
		return nil, err
	}
	defer content.Close()
	text, err := source.ReadLimited(file, content)
	if err != nil {
		return nil, err
	}
	report := source.Report{MaxDepth: maxDepth, Meter: meter}
	doc := readManifest(&report, file, text)
	report.Fail(meter.Use(environmentsMemory(doc)))
	return commands(&report, doc, modern), report.Err()
}

// commands leaves out any that is faulty, with a warning, since the snap is of use without it.
func commands(report *source.Report, doc *source.Node, modern bool) (all []Command) {
	total, count := 0, 0
	add := func(at *source.Node, read func() Command) {
		if count++; count > maxCommands || total > maxCommandsText {
			report.Warn(source.Place{File: at.File}, "the commands past the limit of %d, or of %d MiB with their environments, get no launcher", maxCommands, maxCommandsText>>20)
			return
		}
		var c Command
		err := report.Apart(func() {
			c = read()
			switch total += checkExpansion(at, c.Environment, c.Start); {
			case !serviceSyntax.MatchString(c.Name):
				at.Refuse("expected a command's name of up to 80 letters, digits and ._+-; found %q", c.Name)
			case slices.ContainsFunc(all, func(other Command) bool { return other.Name == c.Name }):
				at.Refuse("two commands are named %s", c.Name)
			}
		})
		if err != nil {
			report.Warn(source.Place{}, "%v; the command gets no launcher", err)
			return
		}
		all = append(all, c)
	}
	if !modern {
		for _, at := range doc.Get("binaries").OneOrMore() {
			add(at, func() Command {
				return Command{Name: path.Base(at.Get("name").Text()), Start: command(at.Get("exec").Or(at.Get("name")), true)}
			})
		}
		return all
	}
	for name, at := range doc.Get("apps").Entries() {
		if at.Get("daemon").IsNull() {
			add(at, func() Command {
				return Command{name, command(at.Get("command"), true), chain(at), environment(doc, at)}
			})
		}
	}
	return all
}
