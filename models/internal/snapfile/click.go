package snapfile

import (
	"archive/tar"
	"bufio"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path"
	"strconv"
	"strings"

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

func (w *walker) decompress(m *member) (io.Reader, error) {
	switch packed := bufio.NewReaderSize(m, 1<<16); path.Ext(m.name) {
	case ".gz":
		return gzip.NewReader(packed)
	case ".xz":
		return w.openXZ(m)
	case ".bz2":
		const blockMemory = 4 << 20
		return bzip2.NewReader(packed), w.use(blockMemory)
	}
	return nil, fmt.Errorf("%q is packed with none of gzip, xz and bzip2", m.name)
}

// What a tar may have besides its files' content: so much in all, and so much more for each.
const (
	maxTarExtra  = 16 << 20
	maxTarHeader = 4 << 10
)

func (w *walker) walkClick(visit func(entry) error) error {
	data, err := findMember(w.content, "data.tar")
	if err != nil {
		return err
	} else if data == nil {
		return source.Errorf("the click package has no data.tar")
	}
	unpacked, err := w.decompress(data)
	if err != nil {
		return damaged(err)
	}
	stream := &io.LimitedReader{R: w.watched(unpacked), N: maxTarExtra}
	for files := tar.NewReader(stream); ; {
		header, err := files.Next()
		ended := errors.Is(err, io.EOF)
		if ended {
			_, err = io.Copy(io.Discard, stream) // the checksum is at the end
		}
		switch {
		case stream.N == 0:
			return source.Errorf("the snap's tar headers and padding are over the limit of %d MiB, and %d KiB for each file", maxTarExtra>>20, maxTarHeader>>10)
		case err != nil:
			return damaged(err)
		case ended:
			return nil
		case header.Typeflag == tar.TypeXGlobalHeader:
			continue
		}
		e := entry{name: header.Name, mode: header.FileInfo().Mode(), size: header.Size, content: files}
		switch header.Typeflag {
		case tar.TypeLink:
			e.target = path.Clean(header.Linkname)
		case tar.TypeSymlink:
			e.target = header.Linkname
		}
		if err := w.admit(&e); err != nil {
			return err
		}
		stream.N += maxTarHeader + e.size
		if err := visit(e); err != nil {
			return err
		}
	}
}
