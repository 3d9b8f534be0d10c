package squashfs

import (
	"fmt"
	"io/fs"
	"math"
	"path"
	"strings"
)

// File is a file, folder, link or node of an image.
type File struct {
	Path   string
	Mode   fs.FileMode
	Size   int64  // of a regular file
	Target string // of a link

	// Fragment numbers the block that holds a file's tail. Files must be opened in its order.
	Fragment uint32

	tail    uint32 // its offset in the fragment
	start   uint64 // of a file's blocks
	list    cursor // a folder's entries, or the sizes of a file's blocks
	listing int    // a folder's length in bytes
}

const (
	noFragment       = math.MaxUint32
	maxName, maxLink = 256, 4096
)

// The basic kinds of inode. Each has an extended form, numbered basicKinds higher.
const (
	folderKind = 1 + iota
	fileKind
	linkKind
	basicKinds = 7
)

func (m *Image) inode(block uint64, offset int) (File, error) {
	c := cursor{image: m, place: m.super.InodeTable + block, offset: offset}
	kind, permissions := c.number(2), c.number(2)
	c.skip(2, 2, 4, 4) // owner, group, time and number
	f := File{Mode: fs.FileMode(permissions).Perm()}
	if permissions&0o6000 != 0 {
		f.Mode |= fs.ModeSetuid
	}
	switch kind {
	case folderKind, folderKind + basicKinds:
		f.readFolder(&c, kind > basicKinds)
	case fileKind, fileKind + basicKinds:
		f.readFile(&c, kind > basicKinds)
	case linkKind, linkKind + basicKinds:
		c.skip(4) // links to it
		f.Mode, f.Target = f.Mode|fs.ModeSymlink, c.text(c.number(4), maxLink)
	default:
		if f.Mode |= fs.ModeIrregular; c.err == nil && (kind == 0 || kind > 2*basicKinds) {
			return f, fmt.Errorf("an inode has the unknown kind %d", kind)
		}
	}
	return f, c.err
}

func (f *File) readFolder(c *cursor, extended bool) {
	var block, size, offset uint64
	if extended {
		c.skip(4) // links to it
		size, block = c.number(4), c.number(4)
		c.skip(4, 2) // its parent, and the length of its index
		offset = c.number(2)
	} else {
		block = c.number(4)
		c.skip(4)
		size, offset = c.number(2), c.number(2)
	}
	const dots = 3 // the size counts . and .., which are not stored
	f.Mode, f.listing = f.Mode|fs.ModeDir, int(min(size, MaxTables))-dots
	f.list = cursor{image: c.image, place: c.image.super.FolderTable + block, offset: int(offset)}
}

func (f *File) readFile(c *cursor, extended bool) {
	if extended {
		f.start, f.Size = c.number(8), int64(c.number(8))
		c.skip(8, 4) // bytes in holes, and links to it
		f.Fragment, f.tail = uint32(c.number(4)), uint32(c.number(4))
		c.skip(4) // attributes
	} else {
		f.start, f.Fragment, f.tail, f.Size = c.number(4), uint32(c.number(4)), uint32(c.number(4)), int64(c.number(4))
	}
	f.list = *c
}

// Walk visits all but the root, each folder before its content. Folders can be shared or
// make a loop, so visit must limit the paths' number and length.
func (m *Image) Walk(visit func(File) error) error {
	root, err := m.inode(m.super.Root>>16, int(uint16(m.super.Root)))
	if err != nil {
		return err
	}
	return m.walk(root, visit)
}

func (m *Image) walk(folder File, visit func(File) error) error {
	const headerSize, entrySize = 12, 8
	c := folder.list
	for left := folder.listing; left > 0; left -= headerSize {
		count, block := c.number(4)+1, c.number(4)
		c.skip(4) // the first inode's number
		for range count {
			offset := c.number(2)
			c.skip(2, 2) // the inode's number and kind
			name := c.text(c.number(2)+1, maxName)
			if left -= entrySize + len(name); c.err != nil {
				return c.err
			}
			if left < headerSize || name == "." || name == ".." || strings.Contains(name, "/") {
				return fmt.Errorf("the folder %q cannot have the entry %q", folder.Path, name)
			}
			f, err := m.inode(block, int(offset))
			if f.Path = path.Join(folder.Path, name); err == nil {
				err = visit(f)
			}
			if err == nil && f.Mode.IsDir() {
				err = m.walk(f, visit)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}
