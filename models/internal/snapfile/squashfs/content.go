package squashfs

import (
	"encoding/binary"
	"errors"
	"io"
)

// fragment is a block that holds the tails of several files.
type fragment struct {
	number  uint32
	content []byte // nil until one is read
}

// maxUnused is how much more of fragments may be inflated than files have used. A packer
// leaves nothing unused, but only some of the files may be read.
const maxUnused = 32 << 20

// Open returns a regular file's content, which is valid until another is opened.
func (m *Image) Open(f File) io.Reader { return &content{image: m, file: f} }

type content struct {
	image *Image
	file  File // what is left of it
	ready []byte
}

func (c *content) Read(p []byte) (n int, err error) {
	if len(c.ready) == 0 {
		if c.ready, err = c.next(); err != nil {
			return 0, err
		}
		c.file.Size -= int64(len(c.ready))
	}
	n = copy(p, c.ready)
	c.ready = c.ready[n:]
	return n, nil
}

func (c *content) next() ([]byte, error) {
	m, f := c.image, &c.file
	switch {
	case f.Size <= 0:
		return nil, io.EOF
	case f.Size < int64(m.super.BlockSize) && f.Fragment != noFragment:
		return m.tailOf(f)
	}
	into := m.block[:min(f.Size, int64(m.super.BlockSize))]
	size, isPacked := blockSize(f.list.number(4))
	if size == 0 { // a hole
		clear(into)
		return into, f.list.err
	}
	block, err := m.readBlock(into, f.start, size, isPacked)
	if f.start += uint64(size); err == nil && len(block) < len(into) {
		return nil, io.ErrUnexpectedEOF
	}
	return block, err
}

func blockSize(word uint64) (size int, isPacked bool) {
	const unpacked = 1 << 24
	return int(word & (unpacked - 1)), word&unpacked == 0
}

func (m *Image) tailOf(f *File) ([]byte, error) {
	if m.fragment.content == nil || m.fragment.number != f.Fragment {
		if err := m.readFragment(f.Fragment); err != nil {
			return nil, err
		}
	}
	if int64(f.tail)+f.Size > int64(len(m.fragment.content)) {
		return nil, io.ErrUnexpectedEOF
	}
	m.unused -= f.Size
	return m.fragment.content[f.tail:][:f.Size], nil
}

func (m *Image) readFragment(number uint32) error {
	const entrySize, perTable = 16, tableBlock / 16
	switch {
	case number >= m.super.Fragments:
		return errors.New("a file's fragment is missing")
	case m.unused > maxUnused:
		return errors.New("its fragments hold over the limit of 32 MiB that is in no file")
	}
	var place [8]byte
	if err := m.readAt(place[:], m.super.FragmentTable+8*uint64(number/perTable)); err != nil {
		return err
	}
	c := cursor{image: m, place: binary.LittleEndian.Uint64(place[:]), offset: int(number%perTable) * entrySize}
	start := c.number(8)
	size, isPacked := blockSize(c.number(4))
	if c.err != nil {
		return c.err
	}
	into := m.fragment.content
	if into == nil {
		into = make([]byte, m.super.BlockSize)
	}
	block, err := m.readBlock(into[:m.super.BlockSize], start, size, isPacked)
	m.fragment, m.unused = fragment{number, block}, m.unused+int64(len(block))
	return err
}
