package codec

import (
	"encoding/binary"
	"math/bits"
	"strings"
	"unicode/utf8"
)

// AppendString appends text as a JSON string.
func AppendString(buf []byte, text string) []byte {
	if !utf8.ValidString(text) {
		text = strings.ToValidUTF8(text, "\uFFFD")
	}
	return append(appendEscaped(append(buf, '"'), text), '"')
}

func appendEscaped(buf []byte, text string) []byte {
	const hex = "0123456789abcdef"
	for {
		plain := plainLength(text)
		if buf = append(buf, text[:plain]...); plain == len(text) {
			return buf
		}
		switch c := text[plain]; c {
		case '"', '\\':
			buf = append(buf, '\\', c)
		case '\n':
			buf = append(buf, '\\', 'n')
		default:
			buf = append(buf, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		}
		text = text[plain+1:]
	}
}

// plainLength returns how many bytes come before the first quote, backslash or control
// character. Most of an entry's bytes pass through here, so it tries eight at a time.
func plainLength(text string) int {
	const ones, highBits = 0x0101010101010101, 0x8080808080808080
	at := 0
	for rest := []byte(text); len(rest) >= 8; rest, at = rest[8:], at+8 { // which copies nothing
		word := binary.LittleEndian.Uint64(rest)
		// Subtracting sets the high bit of an ASCII byte that is below a space, or that XOR has zeroed.
		if special := ((word - ones*' ') | ((word ^ ones*'"') - ones) | ((word ^ ones*'\\') - ones)) &^ word & highBits; special != 0 {
			return at + bits.TrailingZeros64(special)/8
		}
	}
	for at < len(text) && text[at] >= ' ' && text[at] != '"' && text[at] != '\\' {
		at++
	}
	return at
}
