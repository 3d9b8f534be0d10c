package source

import (
	"archive/zip"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"
	"time"
)

// Pack zips a folder, giving the same bytes for the same files. It leaves out litter
// and what skip names, and reads nothing through a link.
func (r *Report) Pack(w io.Writer, dir string, skip func(name string, isDir bool) bool) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		r.Fail(err)
		return
	}
	defer root.Close()
	p := packer{report: r, root: root, archive: zip.NewWriter(w)}
	r.Fail(fs.WalkDir(root.FS(), ".", func(name string, entry fs.DirEntry, err error) error {
		switch skipped := err == nil && name != "." && (isLitter(name) || skip(name, entry.IsDir())); {
		case skipped && entry.IsDir():
			return fs.SkipDir
		case err != nil || skipped || entry.IsDir():
			return err
		}
		return p.add(name, entry)
	}))
	r.Fail(p.archive.Close())
}

type packer struct {
	report  *Report
	root    *os.Root
	archive *zip.Writer
	files   int
	bytes   int64
}

func (p *packer) add(name string, entry fs.DirEntry) error {
	info, err := entry.Info()
	if err != nil {
		return err
	}
	switch p.files, p.bytes = p.files+1, p.bytes+info.Size(); {
	case p.files > MaxFiles:
		return errTooManyFiles()
	case p.bytes > MaxUnpacked:
		return errTooLargeUnpacked()
	case info.Mode()&fs.ModeSymlink != 0:
		return p.addLink(name)
	case !info.Mode().IsRegular():
		p.report.Warn(Place{File: name}, "it is not a regular file, and was left out")
		return nil
	}
	file, err := p.root.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	mode := fs.FileMode(0o644)
	if info.Mode()&0o100 != 0 {
		mode = 0o755
	}
	return AddFile(p.archive, name, mode, file)
}

func (p *packer) addLink(name string) error {
	target, err := p.root.Readlink(name)
	if err != nil {
		return err
	}
	if path.IsAbs(target) || !fs.ValidPath(path.Join(path.Dir(name), target)) {
		p.report.Warn(Place{File: name}, "it links to something outside the folder, and was left out")
		return nil
	}
	return AddFile(p.archive, name, fs.ModeSymlink|0o777, strings.NewReader(target))
}

// AddFile adds a file to a zip, with a fixed date.
func AddFile(archive *zip.Writer, name string, mode fs.FileMode, content io.Reader) error {
	header := &zip.FileHeader{Name: name, Method: zip.Deflate, Modified: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)}
	header.SetMode(mode)
	w, err := archive.CreateHeader(header)
	if err == nil {
		_, err = io.Copy(w, content)
	}
	return err
}
