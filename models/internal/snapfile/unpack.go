package snapfile

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"path"

	"github.com/gantry-ws/gantry/models/internal/snapfile/squashfs"
)

// UnpackingMemory is the most that [Snap.Unpack] takes, in bytes.
func (s *Snap) UnpackingMemory() int64 {
	if s.isImage {
		return s.memory + squashfs.MaxTables // only its files' content leads to some of them
	}
	return s.memory
}

// Unpack writes the files into an empty folder, and nowhere else. Everyone may read
// them, and may run those that anyone could. It makes no device, pipe or socket.
// The caller must have reserved [Snap.UnpackingMemory].
func (s *Snap) Unpack(dir string) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	w := s.walker()
	w.counted = math.MaxInt64 // the reading's reservation is over
	return w.walk(func(e entry) error {
		if err := root.MkdirAll(path.Dir(e.name), 0o755); err != nil {
			return err
		}
		switch {
		case e.isNode():
			return nil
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
