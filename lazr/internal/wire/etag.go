package wire

import (
	"encoding/binary"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"
)

// AppendHash appends a digest of data for use in an entity tag.
func AppendHash(buf, data []byte) []byte {
	var sum [8]byte
	binary.BigEndian.PutUint64(sum[:], xxhash.Sum64(data))
	return hex.AppendEncode(buf, sum[:])
}

// ETag returns the entity tag of a whole document.
func ETag(document []byte) string { return `"` + string(AppendHash(nil, document)) + `"` }

// Variant returns the tag of another media type's form of an entry.
func Variant(etag, mediaType string) string {
	fixed, writable, _ := strings.Cut(strings.Trim(etag, `"`), "-")
	return `"` + fixed + "-" + string(AppendHash(nil, []byte(writable+mediaType))) + `"`
}

// MayWrite reports whether an If-Match header allows a write. Only the writable
// half of an entry's tag counts, so that a moving counter blocks no save.
func MayWrite(header []string, etag string) bool {
	return len(header) == 0 || holds(header, etag, func(tag string) string {
		if _, writable, ok := strings.Cut(tag, "-"); ok {
			return writable
		}
		return tag
	})
}

func holds(header []string, etag string, part func(string) string) bool {
	for _, line := range header {
		for tag := range strings.SplitSeq(line, ",") {
			if tag = strings.TrimSpace(tag); tag == "*" || etag != "" && part(bare(tag)) == part(bare(etag)) {
				return true
			}
		}
	}
	return false
}

// bare strips a tag's quotes, and what compressing proxies add: W/ before it, and after it
// a coding such as -gzip, --gzip or ;br, within the quotes or outside them.
func bare(tag string) string {
	const separators = "-;:+"
	for tag = strings.TrimPrefix(tag, "W/"); ; {
		tag = strings.Trim(tag, `"`)
		at := strings.LastIndexAny(tag, separators)
		if at < 0 || !slices.Contains(compressions, tag[at+1:]) {
			return tag
		}
		tag = strings.TrimRight(tag[:at], separators)
	}
}

var compressions = []string{"gzip", "gz", "br", "brotli", "zstd", "deflate", "compress", "dcb", "dcz"}
