package wire

import (
	"net/http"
	"strings"
	"time"
)

// State is what a request's conditions (RFC 9110, section 13) are compared with, for a resource
// that exists. A date can only make a request fail. It never shows that a copy is current,
// since a field can go back to a file that was stored earlier.
type State struct {
	ETag     string    // "" if it has none
	Modified time.Time // zero if it is not known
}

// IsAsExpected reports whether If-Match holds, or without one If-Unmodified-Since.
func (s State) IsAsExpected(header http.Header) bool {
	if tags := header["If-Match"]; tags != nil || s.Modified.IsZero() {
		return MayWrite(tags, s.ETag)
	}
	dates := header["If-Unmodified-Since"]
	if len(dates) != 1 {
		return true
	}
	since, err := http.ParseTime(dates[0])
	return err != nil || !s.Modified.Truncate(time.Second).After(since)
}

// IsHeld reports whether If-None-Match names this state, or any.
func (s State) IsHeld(header http.Header) bool {
	return holds(header["If-None-Match"], s.ETag, func(tag string) string { return tag })
}

// Range returns the Range header, or "" if all is to be sent: the unit is not bytes, or If-Range
// is not this state's strong tag.
func (s State) Range(header http.Header) string {
	unit, ranges, _ := strings.Cut(header.Get("Range"), "=")
	tag := header.Get("If-Range")
	if !strings.EqualFold(unit, "bytes") || tag != "" && (strings.HasPrefix(tag, "W/") || bare(tag) != bare(s.ETag)) {
		return ""
	}
	return "bytes=" + ranges
}
