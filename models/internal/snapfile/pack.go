package snapfile

import (
	"archive/tar"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// Pack writes a tree as an unsigned click package, giving the same bytes for the same
// files. It has no control archive, which no installer of ours needs.
func Pack(w io.WriteSeeker, tree fs.FS) error {
	memberHeader := func(name string, size int64) string {
		return fmt.Sprintf("%-16s%-12d%-6d%-6d%-8d%-10d`\n", name, 0, 0, 0, 644, size)
	}
	start := func(size int64) string {
		return arMagic + memberHeader("debian-binary", 4) + "2.0\n" + memberHeader("data.tar.gz", size)
	}
	if _, err := io.WriteString(w, start(0)); err != nil {
		return err
	}
	packed := gzip.NewWriter(w)
	files := tar.NewWriter(packed)
	err := fs.WalkDir(tree, ".", func(name string, d fs.DirEntry, err error) error {
		if err != nil {
			return err
		} else if d.IsDir() && (d.Name() == ".git" || d.Name() == ".bzr") {
			return fs.SkipDir
		}
		return packEntry(files, tree, name, d)
	})
	if err := errors.Join(err, files.Close(), packed.Close()); err != nil {
		return err
	}
	end, err := w.Seek(0, io.SeekCurrent)
	if err == nil {
		_, err = w.Write([]byte("\n")[:end%2])
	}
	if err == nil {
		_, err = w.Seek(0, io.SeekStart)
	}
	if err == nil {
		_, err = io.WriteString(w, start(end-int64(len(start(0)))))
	}
	return err
}

func packEntry(files *tar.Writer, tree fs.FS, name string, d fs.DirEntry) error {
	info, err := d.Info()
	if err != nil {
		return err
	}
	header := &tar.Header{Name: "./" + name, Mode: int64(plainMode(info.Mode()))}
	switch d.Type() {
	case fs.ModeDir:
		header.Typeflag = tar.TypeDir
		return files.WriteHeader(header)
	case fs.ModeSymlink:
		header.Typeflag = tar.TypeSymlink
		header.Linkname, err = fs.ReadLink(tree, name)
		return errors.Join(err, files.WriteHeader(header))
	case 0:
		file, err := tree.Open(name)
		if err != nil {
			return err
		}
		defer file.Close()
		header.Size = info.Size()
		if err = files.WriteHeader(header); err == nil {
			_, err = io.Copy(files, file)
		}
		return err
	}
	return source.Place{File: name}.Errorf("only files, folders and links can be packed")
}
