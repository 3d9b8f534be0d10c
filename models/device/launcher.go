package device

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/models/internal/snapfile"
	"github.com/gantry-ws/gantry/models/internal/source"
)

// launchersDir has a script for each command of each active snap: NAME.COMMAND, or NAME if the
// command has its snap's name. A name has no dot and one active snap, so no two can clash.
const launchersDir = "bin"

// settleLaunchers makes the launchers of a name those of its active snap, if it has one. It can
// be cut off anywhere and run again.
func (d *Device) settleLaunchers(name string) error {
	scripts := map[string]string{}
	for _, r := range d.state.Load().Snaps {
		if r.Active && r.Last.Name == name {
			scripts = d.launchersOf(r)
		}
	}
	dir := d.path(launchersDir)
	present, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		err = os.Mkdir(dir, 0o755)
	}
	for _, file := range present {
		if nameOf(strings.TrimSuffix(file.Name(), newSuffix)) == name && scripts[file.Name()] == "" {
			err = errors.Join(err, os.Remove(filepath.Join(dir, file.Name())))
		}
	}
	for file, script := range scripts {
		if old, _ := os.ReadFile(filepath.Join(dir, file)); string(old) != script { // one that is missing differs
			err = errors.Join(err, replaceFile(filepath.Join(dir, file), []byte(script), 0o755))
			d.options.Logger.Debug("Wrote a launcher", "name", file)
		}
	}
	return err
}

// launchersOf reads the commands from the snap's own files, since the state has none.
func (d *Device) launchersOf(r record) map[string]string {
	var commands []snapfile.Command
	// Closing the device must not leave a snap that it has just activated with no launchers.
	release, err := source.Metered(d.patience, nil, d.reserve, func(meter *source.Meter) (err error) {
		commands, err = snapfile.Commands(os.DirFS(d.foldersOf(r).code), r.Last.Modern, d.options.MaxDepth, meter)
		return err
	})
	if err != nil {
		d.options.Logger.Error("a snap's commands get no launchers", "snap", r.id(), "error", err)
		return nil
	}
	defer release()
	scripts := map[string]string{}
	for _, command := range commands {
		file := r.Last.Name
		if command.Name != file {
			file += "." + command.Name
		}
		p := d.prepare(r, snapfile.Service{Name: command.Name, Environment: command.Environment}, command.Chain, command.Start)
		scripts[file] = launcher(p, r.Last.Modern)
	}
	return scripts
}

// launcher keeps its caller's other variables. A command of a package.yaml expects to start in
// its code, and one of a snap.yaml where its caller is.
func launcher(p program, modern bool) string {
	var script strings.Builder
	script.WriteString("#!/bin/sh\n# The device writes this file again as its snap changes.\n")
	if !modern {
		fmt.Fprintf(&script, "export SNAP_OLD_PWD=\"$PWD\"\ncd %s || exit\n", quoted(p.dir))
	}
	for _, variable := range slices.Sorted(slices.Values(p.env)) {
		fmt.Fprintf(&script, "export %s\n", quoted(variable))
	}
	script.WriteString("exec")
	for _, word := range p.argv {
		script.WriteString(" " + quoted(word))
	}
	return script.String() + " \"$@\"\n"
}

// quoted is one word to a shell, whatever is in it.
func quoted(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
