package device

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/gantry-ws/gantry/models/internal/snapfile"
)

const (
	runDir   = "run"
	stateDir = "var/lib/snappy"

	// No version has an @.
	newSuffix = "@new"
	oldSuffix = "@old"
)

func (d *Device) path(parts ...string) string {
	return filepath.Join(append([]string{d.options.Root}, parts...)...)
}

// HasBareName reports whether snaps of a type go by their name alone, with no origin.
func HasBareName(kind string) bool { return kind == snapfile.Framework || kind == snapfile.OEM }

func (r record) folder() string {
	if HasBareName(r.Last.Type) {
		return r.Last.Name
	}
	return r.id()
}

// places are a snap's folders. All but logs hold an entry for each version.
type places struct{ code, icons, data, userData, temporary, logs string }

func (d *Device) placesOf(r record) places {
	code, name := "apps", r.folder()
	if r.Last.Type == snapfile.OEM {
		code = "oem"
	}
	return places{
		d.path(code, name), d.path(stateDir, "icons", name), d.path("var/lib/apps", name),
		d.path("home/snap/apps", name), d.path("tmp/snaps", name), d.path("var/log/snaps", name),
	}
}

// settle makes a snap's files agree with its record, and closes the record's journal.
// It can be cut off anywhere and run again.
func (d *Device) settle(id string) error {
	r, found := d.state.Load().Snaps[id]
	if !found || r.Journal == nil {
		return nil
	}
	p, code := d.placesOf(r), r.codeVersions()
	err := d.link(r)
	if !r.Journal.Undo { // nothing else changes them, so an undo finds them right
		err = errors.Join(err, d.settleLaunchers(r.Last.Name))
	}
	for dir, kept := range map[string][]string{p.code: code, p.icons: code, p.temporary: code, p.data: r.Data, p.userData: r.Data} {
		for _, version := range r.Journal.Versions {
			err = errors.Join(err, settleVersion(filepath.Join(dir, version), r.Journal.Undo, slices.Contains(kept, version)))
		}
		if len(kept) == 0 {
			err = errors.Join(err, removeTree(dir))
		}
		d.options.Logger.Debug("Settled a folder", "path", dir)
	}
	if r.isEmpty() {
		err = errors.Join(err, removeTree(p.logs))
	}
	if err != nil {
		return err
	}
	return d.change(func(s *state) error {
		r.Journal = nil
		if s.Snaps[id] = r; r.isEmpty() {
			delete(s.Snaps, id)
		}
		return nil
	})
}

// settleFirst is for whatever is about to write to a snap's folders, which an undo that
// is still owed would otherwise throw away.
func (d *Device) settleFirst(id string) error {
	if err := d.settle(id); err != nil {
		return fmt.Errorf("cleaning up after an earlier change to %s: %w", id, err)
	}
	return nil
}

func settleVersion(path string, undo, keep bool) error {
	if _, err := os.Lstat(path + oldSuffix); err == nil && undo {
		if err := errors.Join(removeTree(path), os.Rename(path+oldSuffix, path)); err != nil {
			return err
		}
	}
	err := errors.Join(removeTree(path+oldSuffix), removeTree(path+newSuffix))
	if keep {
		return err
	}
	return errors.Join(err, removeTree(path))
}

// swapIn puts what was made at path@new in place, and sets aside what was there.
func (d *Device) swapIn(path string) error {
	for _, move := range [][2]string{{path, path + oldSuffix}, {path + newSuffix, path}} {
		if err := os.Rename(move[0], move[1]); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		d.options.Logger.Debug("Moved a folder", "path", move[1])
	}
	return nil
}

// link points "current" at the active version, or removes it.
func (d *Device) link(r record) error {
	p := d.placesOf(r)
	for _, dir := range []string{p.code, p.data} {
		current := filepath.Join(dir, "current")
		err := removeTree(current)
		if err == nil && r.Active {
			err = os.Symlink(r.Last.Version, current)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// removeTree also removes folders that a snap made read-only.
func removeTree(path string) error {
	if os.RemoveAll(path) == nil {
		return nil
	}
	if root, err := os.OpenRoot(path); err == nil {
		defer root.Close()
		_ = fs.WalkDir(root.FS(), ".", func(name string, entry fs.DirEntry, _ error) error {
			if entry != nil && entry.IsDir() {
				_ = root.Chmod(name, 0o700) // the removal will say what is wrong
			}
			return nil
		})
	}
	return os.RemoveAll(path)
}

// makeWritable makes a folder that belongs to the user who runs snaps.
func (d *Device) makeWritable(dir string) error {
	err := os.MkdirAll(filepath.Dir(dir), 0o755)
	if err == nil {
		err = os.MkdirAll(dir, 0o700)
	}
	if err != nil || d.runAs == nil {
		return err
	}
	return os.Lchown(dir, int(d.runAs.Uid), int(d.runAs.Gid))
}

// copyData copies files, folders and links with their modes and times. It reads and
// writes nothing outside the two folders, and leaves out sockets and pipes.
func (d *Device) copyData(from, to string) error {
	if err := errors.Join(d.makeWritable(from), d.makeWritable(to)); err != nil {
		return err
	}
	source, err := os.OpenRoot(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.OpenRoot(to)
	if err != nil {
		return err
	}
	defer target.Close()
	return d.copyFolder(source, target, ".")
}

func (d *Device) copyFolder(source, target *os.Root, dir string) error {
	folder, err := source.Open(dir)
	if err != nil {
		return err
	}
	names, err := folder.Readdirnames(0)
	err = errors.Join(err, folder.Close())
	for i := 0; i < len(names) && err == nil; i++ {
		err = d.copyEntry(source, target, filepath.Join(dir, names[i]))
	}
	return err
}

func (d *Device) copyEntry(source, target *os.Root, name string) error {
	info, err := source.Lstat(name)
	if err != nil {
		return err
	}
	switch info.Mode().Type() {
	case fs.ModeDir:
		if err = target.Mkdir(name, 0o700); err == nil {
			err = d.copyFolder(source, target, name)
		}
	case fs.ModeSymlink:
		var link string
		if link, err = source.Readlink(name); err == nil {
			err = target.Symlink(link, name)
		}
	case 0:
		err = copyFile(source, target, name)
	default:
		return nil
	}
	if err == nil && d.runAs != nil {
		err = target.Lchown(name, int(d.runAs.Uid), int(d.runAs.Gid))
	}
	if err != nil || info.Mode().Type() == fs.ModeSymlink {
		return err
	}
	return errors.Join(target.Chtimes(name, time.Time{}, info.ModTime()), target.Chmod(name, info.Mode().Perm()))
}

func copyFile(source, target *os.Root, name string) error {
	original, err := source.Open(name)
	if err != nil {
		return err
	}
	defer original.Close()
	copied, err := target.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(copied, original)
	return errors.Join(err, copied.Sync(), copied.Close())
}
