package snapfile

import (
	"encoding/binary"
	"fmt"
	"io"
	"io/fs"
	"path"
	"strings"

	"github.com/diskfs/go-diskfs/backend/file"
	"github.com/diskfs/go-diskfs/filesystem"
	"github.com/diskfs/go-diskfs/filesystem/squashfs"

	"github.com/gantry-ws/gantry/models/internal/source"
)

const squashfsMagic = "hsqs"

// image presents bytes as the file that the squashfs library asks for.
type image struct{ *io.SectionReader }

func (image) Stat() (fs.FileInfo, error) { return nil, fs.ErrInvalid }
func (image) Close() error               { return nil }

// checkSuperblock refuses what the library would misread, or allocate too much for.
func checkSuperblock(content *io.SectionReader) error {
	var super struct {
		Magic, Inodes, Modified, BlockSize, Fragments uint32
		Compression                                   uint16
		_                                             [18]byte
		BytesUsed                                     uint64
	}
	if err := binary.Read(io.NewSectionReader(content, 0, content.Size()), binary.LittleEndian, &super); err != nil {
		return damaged(err)
	}
	switch refused := map[uint16]string{2: "lzma", 3: "lzo", 5: "lz4"}[super.Compression]; {
	case refused != "":
		return source.Errorf("the snap is compressed with %s; pack it with xz, gzip or zstd", refused)
	case max(super.Inodes, super.Fragments) > source.MaxFiles+1:
		return errTooManyFiles()
	case super.BytesUsed > uint64(content.Size()):
		return damaged(io.ErrUnexpectedEOF)
	case super.BlockSize > 1<<20:
		return damaged(fmt.Errorf("its blocks are of %d bytes", super.BlockSize))
	}
	return nil
}

func walkSquashfs(content *io.SectionReader, visit func(entry) error) (err error) {
	if err := checkSuperblock(content); err != nil {
		return err
	}
	defer func() {
		if cause := recover(); cause != nil { // the library trusts its input
			err = damaged(fmt.Errorf("%v", cause))
		}
	}()
	files, err := squashfs.Read(file.New(image{content}, true), content.Size(), 0, 0)
	if err != nil {
		return damaged(err)
	}
	files.SetCacheSize(8 << 20)
	return walkFolder(files, ".", visit)
}

// walkFolder opens each file from its entry, which is far quicker than by its path.
func walkFolder(files *squashfs.FileSystem, dir string, visit func(entry) error) error {
	children, err := files.ReadDir(dir)
	if err != nil {
		return damaged(err)
	}
	for _, child := range children {
		inode := child.(interface {
			fs.FileInfo
			Open() (filesystem.File, error)
			Readlink() (string, error)
		})
		if name := child.Name(); name == "." || !fs.ValidPath(name) || strings.Contains(name, "/") {
			return damaged(fmt.Errorf("%s has an entry named %q", dir, name))
		}
		e := entry{name: path.Join(dir, child.Name()), mode: inode.Mode(), open: func() (io.Reader, error) { return inode.Open() }}
		switch e.mode.Type() {
		case 0:
			e.size = inode.Size()
		case fs.ModeSymlink:
			if e.target, err = inode.Readlink(); err != nil {
				return damaged(err)
			}
		}
		if err = visit(e); err == nil && e.mode.IsDir() {
			err = walkFolder(files, e.name, visit)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
