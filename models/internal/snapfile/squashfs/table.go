package squashfs

import (
	"encoding/binary"
	"errors"
	"io"
)

// table is one block of inodes, folders or lists of fragments.
type table struct {
	content []byte
	next    uint64 // the place of the one after
}

// table inflates each block once, however an image jumps among them.
func (m *Image) table(place uint64) (table, error) {
	if t, found := m.tables[place]; found {
		return t, nil
	}
	if (len(m.tables)+1)*tableBlock > MaxTables {
		return table{}, ErrTables
	}
	var header [2]byte
	if err := errors.Join(m.use(tableBlock), m.readAt(header[:], place)); err != nil {
		return table{}, err
	}
	const unpacked = 1 << 15
	word := binary.LittleEndian.Uint16(header[:])
	size := word &^ unpacked
	content, err := m.readBlock(make([]byte, tableBlock), place+2, int(size), word&unpacked == 0)
	if err != nil {
		return table{}, err
	}
	m.tables[place] = table{content, place + 2 + uint64(size)}
	return m.tables[place], nil
}

// cursor reads on from a place in the tables. After an error it gives zeros.
type cursor struct {
	image  *Image
	place  uint64 // of a block
	offset int    // within it
	err    error
}

func (c *cursor) fill(p []byte) {
	for len(p) > 0 && c.err == nil {
		var t table
		switch t, c.err = c.image.table(c.place); {
		case c.err != nil:
		case c.offset > len(t.content):
			c.err = io.ErrUnexpectedEOF
		case c.offset == len(t.content):
			c.place, c.offset = t.next, 0
		default:
			n := copy(p, t.content[c.offset:])
			p, c.offset = p[n:], c.offset+n
		}
	}
}

// number reads one of up to 8 bytes.
func (c *cursor) number(bytes int) uint64 {
	var word [8]byte
	c.fill(word[:bytes])
	return binary.LittleEndian.Uint64(word[:])
}

// skip passes over numbers of some sizes.
func (c *cursor) skip(sizes ...int) {
	for _, bytes := range sizes {
		c.number(bytes)
	}
}

func (c *cursor) text(length, most uint64) string {
	if length > most {
		c.err = errors.Join(c.err, errors.New("a name or a link is too long"))
		return ""
	}
	text := make([]byte, length)
	c.fill(text)
	return string(text)
}
