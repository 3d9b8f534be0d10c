package source

import (
	"bytes"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ReadLimited reads a file of at most [MaxText] bytes.
func ReadLimited(file string, r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, MaxText+1))
	if len(data) > MaxText {
		return nil, Place{File: file}.Errorf("it is over the limit of %s", mebibytes(MaxText))
	}
	return data, err
}

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// Text decodes a file as editors save them, into UTF-8 with line feeds.
func (r *Report) Text(file string, data []byte) string {
	switch saved := encodingOf(data); {
	case saved != nil:
		if data, _ = saved.NewDecoder().Bytes(data); bytes.ContainsRune(data, utf8.RuneError) { // it replaces what it cannot read
			r.Warn(Place{File: file}, "some of its characters are damaged, and were read as %c", utf8.RuneError)
		}
	case !utf8.Valid(data):
		data = r.mend(file, bytes.TrimPrefix(data, []byte("\uFEFF")))
	}
	// DOS ended files with Ctrl-Z, and some tools pad them.
	return lineEnds.Replace(strings.TrimRight(strings.TrimLeft(string(data), "\uFEFF"), "\x1a\x00"))
}

// mend reads text in a code page of Windows, or only its stray bytes if it is mostly UTF-8.
func (r *Report) mend(file string, data []byte) []byte {
	var mended []byte
	sound, stray := 0, 0
	for rest := data; len(rest) > 0; {
		c, size := utf8.DecodeRune(rest)
		if size > 1 {
			sound++
		} else if c == utf8.RuneError {
			c, stray = charmap.Windows1252.DecodeByte(rest[0]), stray+1
		}
		mended, rest = utf8.AppendRune(mended, c), rest[size:]
	}
	if sound > stray {
		r.Warn(Place{File: file}, "some of its bytes are not UTF-8, and were read as Windows-1252")
		return mended
	}
	page, name := charmap.Windows1252, "Windows-1252"
	if looksCyrillic(data) {
		page, name = charmap.Windows1251, "Windows-1251"
	}
	r.Warn(Place{File: file}, "it is not UTF-8, and was read as %s", name)
	mended, _ = page.NewDecoder().Bytes(data) // it replaces what it cannot read
	return mended
}

// looksCyrillic reports whether the letters beyond ASCII mostly stand beside each other, as
// whole words. In Western languages they stand among ASCII ones.
func looksCyrillic(data []byte) bool {
	isASCIILetter := func(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }
	together, among := 0, 0
	for i := 1; i < len(data); i++ {
		switch low, high := min(data[i-1], data[i]), max(data[i-1], data[i]); {
		case low >= 0xc0:
			together++
		case high >= 0xc0 && isASCIILetter(low):
			among++
		}
	}
	return together > 2*among
}

// encodingOf recognizes UTF-16 and UTF-32 by their mark, or by the zero bytes of their first,
// ASCII, character.
func encodingOf(data []byte) encoding.Encoding {
	switch start := string(data[:min(4, len(data))]); {
	case len(start) < 2:
		return nil
	case start == "\xff\xfe\x00\x00", start[0] != 0 && start[1:] == "\x00\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case start == "\x00\x00\xfe\xff", strings.HasPrefix(start, "\x00\x00\x00"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case start[:2] == "\xff\xfe", start[0] != 0 && start[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case start[:2] == "\xfe\xff", start[0] == 0 && start[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
