package snapfile

import (
	"errors"
	"io"
	"io/fs"
	"path"
	"strings"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// entry is one file, folder, link or node of a snap.
type entry struct {
	name    string
	mode    fs.FileMode
	size    int64
	target  string // of a symbolic link, or of a hard link if the mode is a file's
	content io.Reader
}

func (e entry) hasContent() bool { return e.mode.IsRegular() && e.target == "" }

// isNode reports whether the entry is a device, a pipe or a socket.
func (e entry) isNode() bool { return e.mode.Type()&^(fs.ModeDir|fs.ModeSymlink) != 0 }

// The most bytes in an entry's name, in a link, and in all names together.
const (
	maxPath   = 1024
	maxTarget = 4095
	maxPaths  = 16 << 20
)

// walker visits a snap's entries, having refused any that could not be safely unpacked.
type walker struct {
	watch
	snap    *Snap
	content *io.SectionReader
	xz      *xzReader // kept between walks, for its dictionary
	counted int64     // the memory that the meter has been told of, which each walk uses again

	seen                  map[string]fs.FileMode
	count                 int
	size, pathBytes, used int64
}

func (s *Snap) walker() *walker {
	w := &walker{watch: watch{meter: s.meter}, snap: s, counted: s.memory}
	w.content = w.storage(s.content)
	return w
}

// use counts memory that the walk is about to take.
func (w *walker) use(bytes int) error {
	w.used += int64(bytes)
	more := max(0, w.used-w.counted)
	w.counted += more
	return w.fail(w.meter.Use(more))
}

// walk ends early, with no error, if visit returns [fs.SkipAll].
func (w *walker) walk(visit func(entry) error) (err error) {
	w.seen, w.count, w.size, w.pathBytes, w.used = map[string]fs.FileMode{}, 0, 0, 0, 0
	if w.snap.isImage {
		err = w.walkSquashfs(visit)
	} else {
		err = w.walkClick(visit)
	}
	if errors.Is(err, fs.SkipAll) {
		return nil
	}
	return w.blame(err)
}

// admit cleans an entry's name, and holds the entry to the limits.
func (w *walker) admit(e *entry) error {
	e.name = path.Clean(e.name)
	at := source.Place{File: strings.ToValidUTF8(e.name, "?")}
	before, repeated := w.seen[e.name]
	switch w.size += e.size; {
	case !fs.ValidPath(e.name) || len(e.name) > maxPath || strings.Contains(e.name, "\x00") || e.name == "." && !e.mode.IsDir():
		return at.Errorf("expected a path inside the package, of at most %d bytes of UTF-8", maxPath)
	case len(e.target) > maxTarget || strings.Contains(e.target, "\x00") || e.target == "" && e.mode.Type() == fs.ModeSymlink:
		return at.Errorf("expected a link of 1 to %d bytes", maxTarget)
	case repeated && (!before.IsDir() || !e.mode.IsDir()):
		return at.Errorf("it is in the package twice")
	case e.size < 0 || e.size > source.MaxUnpacked || w.size > source.MaxUnpacked:
		return source.Errorf("the snap unpacks to over the limit of %d MiB", source.MaxUnpacked>>20)
	}
	if e.mode.IsRegular() && e.target != "" {
		kind, found := w.seen[e.target]
		if e.mode = kind; !found || !kind.IsRegular() && !e.isNode() {
			return at.Errorf("it is a hard link to %q, which is no earlier file of the package", e.target)
		}
	}
	e.name = strings.Clone(e.name) // it may be part of a far larger header
	if err := w.note(e.name, e.mode); err != nil {
		return err
	}
	for end := strings.LastIndex(e.name, "/"); end > 0; end = strings.LastIndex(e.name[:end], "/") {
		switch kind, found := w.seen[e.name[:end]]; {
		case kind.IsDir():
			return nil
		case found:
			return at.Errorf("it would be written through %s, which is not a folder", e.name[:end])
		}
		if err := w.note(e.name[:end], fs.ModeDir); err != nil {
			return err
		}
	}
	return nil
}

// note counts an entry, or a folder that only a path implies.
func (w *walker) note(name string, mode fs.FileMode) error {
	const entryMemory = 256
	w.seen[name] = mode
	switch w.count, w.pathBytes = w.count+1, w.pathBytes+int64(len(name)); {
	case w.count > source.MaxFiles+1: // and the top folder
		return source.Errorf("the snap has over the limit of %d files and folders", source.MaxFiles)
	case w.pathBytes > maxPaths:
		return source.Errorf("the paths of the snap's files are together over the limit of %d MiB", maxPaths>>20)
	}
	return w.use(entryMemory + len(name))
}

func damaged(cause error) error { return source.Errorf("the snap is damaged: %v", cause) }

// copyTo tells a fault of the snap's from one of the writer's.
func (e entry) copyTo(w io.Writer) error {
	buffer := make([]byte, min(e.size, 128<<10))
	for left := e.size; left > 0; left -= int64(len(buffer)) {
		buffer = buffer[:min(left, int64(len(buffer)))]
		if _, err := io.ReadFull(e.content, buffer); err != nil {
			return damaged(err)
		}
		if _, err := w.Write(buffer); err != nil {
			return err
		}
	}
	return nil
}

// read returns a file of at most [source.MaxText] bytes.
func (w *walker) read(e entry) ([]byte, error) {
	if e.size > source.MaxText {
		return nil, errTooLarge(e.name, source.MaxText)
	}
	if err := w.fail(w.meter.Use(e.size)); err != nil {
		return nil, err
	}
	content := make([]byte, e.size)
	if _, err := io.ReadFull(e.content, content); err != nil {
		return nil, damaged(err)
	}
	return content, nil
}

func errTooLarge(file string, most int) error {
	return source.Place{File: file}.Errorf("it is over the limit of %d KiB", most>>10)
}
