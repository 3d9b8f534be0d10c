package snapfile

import (
	"archive/tar"
	"bufio"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"strconv"
	"strings"

	"github.com/ulikunitz/xz"

	"github.com/gantry-ws/gantry/models/internal/source"
)

const (
	arMagic    = "!<arch>\n"
	clickMagic = arMagic + "debian"
	arHeader   = 60 // bytes
	maxMembers = 16
)

// member is a file of an ar archive.
type member struct {
	name string
	*io.SectionReader
}

// findMember returns the one member whose name has a prefix, or nil. A second is refused,
// since a signature would cover only one.
func findMember(archive *io.SectionReader, prefix string) (*member, error) {
	var found *member
	for offset, count := int64(len(arMagic)), 0; offset < archive.Size(); count++ {
		var header [arHeader]byte
		if _, err := archive.ReadAt(header[:], offset); err != nil || string(header[58:]) != "`\n" || count == maxMembers {
			return nil, damaged(fmt.Errorf("there is no ar member at byte %d", offset))
		}
		offset += arHeader
		name := strings.TrimRight(string(header[:16]), " /")
		size, err := strconv.ParseInt(strings.TrimSpace(string(header[48:58])), 10, 64)
		if err != nil || size < 0 || size > archive.Size()-offset {
			return nil, damaged(fmt.Errorf("the member %q is cut short", name))
		}
		if strings.HasPrefix(name, prefix) {
			if found != nil {
				return nil, damaged(fmt.Errorf("it has %s twice", prefix))
			}
			found = &member{name, io.NewSectionReader(archive, offset, size)}
		}
		offset += size + size%2
	}
	return found, nil
}

func (m *member) decompressed() (io.Reader, error) {
	switch packed := bufio.NewReaderSize(m, 1<<16); path.Ext(m.name) {
	case ".gz":
		return gzip.NewReader(packed)
	case ".xz":
		return xz.NewReader(packed)
	case ".bz2":
		return bzip2.NewReader(packed), nil
	}
	return nil, fmt.Errorf("%q is packed with none of gzip, xz and bzip2", m.name)
}

func walkClick(archive *io.SectionReader, visit func(entry) error) error {
	data, err := findMember(archive, "data.tar")
	if err != nil {
		return err
	} else if data == nil {
		return source.Errorf("the click package has no data.tar")
	}
	stream, err := data.decompressed()
	if err != nil {
		return damaged(err)
	}
	stream = io.LimitReader(stream, 2*source.MaxUnpacked) // headers count too
	files := tar.NewReader(stream)
	for {
		header, err := files.Next()
		if errors.Is(err, io.EOF) {
			if _, err = io.Copy(io.Discard, stream); err == nil { // the checksum is at the end
				return nil
			}
		}
		if err != nil {
			return damaged(err)
		}
		e := entry{name: header.Name, mode: header.FileInfo().Mode(), size: header.Size, open: func() (io.Reader, error) { return files, nil }}
		switch header.Typeflag {
		case tar.TypeXGlobalHeader:
			continue
		case tar.TypeLink:
			e.target = path.Clean(header.Linkname)
		case tar.TypeSymlink:
			e.target = header.Linkname
		}
		if err := visit(e); err != nil {
			return err
		}
	}
}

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
