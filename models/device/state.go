package device

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/snapfile"
)

// stateFormat is the version of the state file's format.
const stateFormat = 1

// state is all that a device remembers.
type state struct {
	Format     int               `json:"format"`
	Snaps      map[string]record `json:"snaps"`      // by name.origin
	Operations []Operation       `json:"operations"` // oldest first
}

// record is what a device has of one snap. Its slices and maps are replaced, not changed.
type record struct {
	Origin   string          `json:"origin"`
	Last     unpacked        `json:"last"` // the version that is active, or last was
	Active   bool            `json:"active"`
	Code     []unpacked      `json:"code"` // lowest version first
	Data     []string        `json:"data"` // versions, likewise
	Disabled map[string]bool `json:"disabled"`
	Journal  *journal        `json:"journal,omitempty"`
}

// unpacked is one installed version.
type unpacked struct {
	snapfile.Manifest
	StoreIcon bool     `json:"store_icon,omitempty"`
	Warnings  []string `json:"warnings,omitempty"`
}

// journal names the versions whose files may differ from what their record says.
type journal struct {
	Versions []string `json:"versions"`
	Undo     bool     `json:"undo"` // whether what was set aside is to come back
}

func (r record) id() string { return r.Last.Name + "." + r.Origin }

func (r record) isEmpty() bool { return len(r.Code)+len(r.Data) == 0 }

func (r record) codeVersions() []string {
	versions := make([]string, len(r.Code))
	for i, code := range r.Code {
		versions[i] = code.Version
	}
	return versions
}

func (r record) code(version string) (unpacked, bool) {
	if at := slices.Index(r.codeVersions(), version); at >= 0 {
		return r.Code[at], true
	}
	return unpacked{}, false
}

// rollbackTarget is the installed version next below the active one, or "".
func (r record) rollbackTarget() string {
	if at := slices.Index(r.codeVersions(), r.Last.Version); r.Active && at > 0 {
		return r.Code[at-1].Version
	}
	return ""
}

func (r record) enabled(service string) bool { return !r.Disabled[service] }

func (d *Device) load() error {
	s, file := &state{Format: stateFormat, Snaps: map[string]record{}}, d.path(stateDir, "state.json")
	content, err := os.ReadFile(file)
	if err == nil {
		err = json.Unmarshal(content, s)
	}
	switch {
	case s.Format > stateFormat:
		return fmt.Errorf("%s was written by a newer release", file)
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("reading %s: %w", file, err)
	}
	d.state.Store(s)
	return nil
}

// change edits a copy of the state, and makes it the state once it is safely on disk.
func (d *Device) change(edit func(*state) error) error { return d.replaceState(edit, false) }

// replaceState can show a state even if it cannot be saved, for what a restart would
// work out again.
func (d *Device) replaceState(edit func(*state) error, evenUnsaved bool) error {
	d.saving.Lock()
	defer d.saving.Unlock()
	old := d.state.Load()
	next := &state{stateFormat, maps.Clone(old.Snaps), slices.Clone(old.Operations)}
	if err := edit(next); err != nil {
		return err
	}
	content, err := json.Marshal(next)
	if err == nil {
		err = replaceFile(d.path(stateDir, "state.json"), content, 0o600)
	}
	if err == nil || evenUnsaved {
		d.state.Store(next)
	}
	return err
}

func replaceFile(name string, content []byte, mode fs.FileMode) error {
	file, err := os.OpenFile(name+newSuffix, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), name); err != nil {
		return err
	}
	if dir, err := os.Open(filepath.Dir(name)); err == nil {
		_, _ = dir.Sync(), dir.Close() // the change has happened, so it is too late to fail
	}
	return nil
}

// admits refuses a record that could not stand beside those of the other snaps.
func (s *state) admits(r record) error {
	missing := slices.Clone(r.Last.Frameworks)
	for id, other := range s.Snaps {
		needed := id != r.id() && r.Last.Type == snapfile.Framework && slices.Contains(other.Last.Frameworks, r.Last.Name)
		switch {
		case id == r.id() || other.isEmpty() && other.Journal == nil:
		case r.Active && other.Active && other.Last.Name == r.Last.Name:
			return lazr.Conflict("%s is active, and only one snap of a name can be.", id)
		case other.folder() == r.folder():
			return lazr.Conflict("%s has the same folder; purge it first.", id)
		case needed && (other.Active && !r.Active || len(other.Code) > 0 && len(r.Code) == 0):
			return lazr.Conflict("%s needs the framework %s.", id, r.Last.Name)
		case other.Active && other.Last.Type == snapfile.Framework:
			missing = slices.DeleteFunc(missing, func(name string) bool { return name == other.Last.Name })
		}
	}
	if r.Active && len(missing) > 0 {
		return lazr.Conflict("%s needs the framework %s, which is not active.", r.id(), missing[0])
	}
	return nil
}
