// Package squashfs reads images of version 4 from anyone. Its memory is bounded, and its
// work is in proportion to the sizes that the image's files declare.
package squashfs

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// Magic is how an image starts.
const Magic = "hsqs"

const (
	// MaxTables is the most bytes of inodes, folders and lists of fragments.
	MaxTables = 32 << 20

	minBlock, maxBlock = 4 << 10, 1 << 20
	tableBlock         = 8 << 10
)

// ErrTables is the refusal of an image that is over [MaxTables].
var ErrTables = errors.New("its tables are too large")

type superblock struct {
	Magic, Inodes, Modified, BlockSize, Fragments                  uint32
	Compression, BlockLog, Flags, IDs, Major, Minor                uint16
	Root, BytesUsed                                                uint64
	IDTable, XattrTable, InodeTable, FolderTable, FragmentTable, _ uint64
}

// Image is an open image, for one goroutine.
type Image struct {
	content io.ReaderAt
	super   superblock
	inflate inflater
	use     func(bytes int) error

	tables map[uint64]table // by their place in the image

	packed, block []byte // for whichever block is being read
	fragment      fragment
	unused        int64 // bytes of fragments that were inflated, and are in no file so far
}

// Open reads an image's header. The image calls use before it takes memory that it will
// keep, and passes on any error.
func Open(content *io.SectionReader, use func(bytes int) error) (*Image, error) {
	m := &Image{content: content, use: use, tables: map[uint64]table{}}
	if err := binary.Read(io.NewSectionReader(content, 0, content.Size()), binary.LittleEndian, &m.super); err != nil {
		return nil, err
	}
	switch s := m.super; {
	case s.Major != 4:
		return nil, fmt.Errorf("it is squashfs %d.%d, not 4.0", s.Major, s.Minor)
	case s.BytesUsed > uint64(content.Size()):
		return nil, io.ErrUnexpectedEOF
	case s.BlockSize < minBlock || s.BlockSize > maxBlock:
		return nil, fmt.Errorf("its block size is %d bytes, not from %d to %d", s.BlockSize, minBlock, maxBlock)
	}
	size := max(int(m.super.BlockSize), tableBlock)
	err := use(5 * size) // three blocks here, and the decompressor's
	if err == nil {
		m.packed, m.block = make([]byte, size), make([]byte, size)
		m.inflate, err = newInflater(m.super.Compression, size)
	}
	return m, err
}

func (m *Image) readAt(p []byte, place uint64) error {
	if place > m.super.BytesUsed || uint64(len(p)) > m.super.BytesUsed-place {
		return io.ErrUnexpectedEOF
	}
	if n, err := m.content.ReadAt(p, int64(place)); n < len(p) {
		return err
	}
	return nil
}

// readBlock returns the part of a buffer that a block fills.
func (m *Image) readBlock(into []byte, place uint64, size int, isPacked bool) ([]byte, error) {
	if size > len(into) {
		return nil, errPastBlock
	}
	if !isPacked {
		return into[:size], m.readAt(into[:size], place)
	}
	if err := m.readAt(m.packed[:size], place); err != nil {
		return nil, err
	}
	n, err := m.inflate(m.packed[:size], into[:len(into):len(into)])
	if err == nil && n < size { // packers store such a block as it is
		err = errors.New("a block is larger packed than unpacked")
	}
	if err != nil {
		return nil, err
	}
	return into[:n], nil
}
