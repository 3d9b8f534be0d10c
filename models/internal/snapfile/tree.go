package snapfile

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// entry is one file, folder or link of a snap.
type entry struct {
	name   string
	mode   fs.FileMode
	size   int64
	target string // of a symbolic link, or of a hard link if the mode is a file's
	open   func() (io.Reader, error)
}

// maxPath is the most bytes in an entry's name.
const maxPath = 1024

// walk visits the entries, having refused any that could not be safely unpacked.
func (s *Snap) walk(visit func(entry) error) error {
	seen, total, count := map[string]fs.FileMode{}, int64(0), 0
	checked := func(e entry) error {
		if e.name = path.Clean(e.name); e.name == "." {
			return nil
		}
		at := source.Place{File: strings.ToValidUTF8(e.name, "?")}
		before, repeated := seen[e.name]
		switch total, count = total+e.size, count+1; {
		case !fs.ValidPath(e.name) || len(e.name) > maxPath || strings.Contains(e.name, "\x00"):
			return at.Errorf("expected a path inside the package, of at most %d bytes of UTF-8", maxPath)
		case e.mode.Type()&^(fs.ModeDir|fs.ModeSymlink) != 0:
			return at.Errorf("only files, folders and links can be unpacked, not devices, pipes or sockets")
		case repeated && (!before.IsDir() || !e.mode.IsDir()):
			return at.Errorf("it is in the package twice")
		case count > source.MaxFiles:
			return errTooManyFiles()
		case e.size < 0 || e.size > source.MaxUnpacked || total > source.MaxUnpacked:
			return source.Errorf("the snap unpacks to over the limit of %d MiB", source.MaxUnpacked>>20)
		}
		if kind, found := seen[e.target]; e.mode.IsRegular() && e.target != "" && (!found || !kind.IsRegular()) {
			return at.Errorf("it is a hard link to %q, which is no earlier file of the package", e.target)
		}
		for dir := path.Dir(e.name); dir != "."; dir = path.Dir(dir) {
			if kind, found := seen[dir]; found && !kind.IsDir() {
				return at.Errorf("it would be written through %s, which is not a folder", dir)
			}
			seen[dir] = fs.ModeDir
		}
		seen[e.name] = e.mode
		return visit(e)
	}
	if startsWith(s.content, squashfsMagic) {
		return walkSquashfs(s.content, checked)
	}
	return walkClick(s.content, checked)
}

func errTooManyFiles() error {
	return source.Errorf("the snap has over the limit of %d files", source.MaxFiles)
}

func damaged(cause error) error { return source.Errorf("the snap is damaged: %v", cause) }

// copyTo tells a fault of the snap's from one of the writer's.
func (e entry) copyTo(w io.Writer) error {
	content, err := e.open()
	if err != nil {
		return damaged(err)
	}
	buffer := make([]byte, min(e.size, 1<<20))
	for left := e.size; left > 0; left -= int64(len(buffer)) {
		buffer = buffer[:min(left, int64(len(buffer)))]
		if _, err := io.ReadFull(content, buffer); err != nil {
			return damaged(err)
		}
		if _, err := w.Write(buffer); err != nil {
			return err
		}
	}
	return nil
}

func (e entry) read() ([]byte, error) {
	if e.size > source.MaxText {
		return nil, source.Place{File: e.name}.Errorf("it is over the limit of %d MiB", source.MaxText>>20)
	}
	content := bytes.NewBuffer([]byte{})
	err := e.copyTo(content)
	return content.Bytes(), err
}

// Unpack writes the files into an empty folder, and nowhere else. Everyone may read
// them, and may run those that anyone could.
func (s *Snap) Unpack(dir string) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	return s.walk(func(e entry) error {
		if err := root.MkdirAll(path.Dir(e.name), 0o755); err != nil {
			return err
		}
		switch {
		case e.mode.IsDir():
			return root.MkdirAll(e.name, 0o755)
		case !e.mode.IsRegular():
			return root.Symlink(e.target, e.name)
		case e.target != "":
			return root.Link(e.target, e.name)
		}
		file, err := root.OpenFile(e.name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, plainMode(e.mode))
		if err != nil {
			return err
		}
		return errors.Join(e.copyTo(file), file.Sync(), file.Close())
	})
}

func plainMode(mode fs.FileMode) fs.FileMode {
	if mode&0o111 != 0 {
		return 0o755
	}
	return 0o644
}
