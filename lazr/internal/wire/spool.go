package wire

import (
	"errors"
	"fmt"
	"io"
	"mime"
	"os"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// Spool is an upload kept in a temporary file.
type Spool struct {
	Name      string // cleaned; may be empty
	MediaType string // valid
	Size      int64
	file      *os.File
	unlinked  bool
}

// NewSpool copies content to a temporary file.
func NewSpool(dir string, content io.Reader, name, contentType string) (*Spool, error) {
	file, err := os.CreateTemp(dir, ".lazr-upload-")
	if err != nil {
		return nil, fmt.Errorf("spooling an upload: %w", err)
	}
	// Where an open file can lose its name, even a crash leaves nothing behind.
	spool := &Spool{Name: cleanName(name), MediaType: cleanMediaType(contentType), file: file, unlinked: os.Remove(file.Name()) == nil}
	if spool.Size, err = io.Copy(file, fromClient{content}); err != nil {
		spool.Close()
		return nil, fmt.Errorf("spooling an upload: %w", err)
	}
	return spool, nil
}

// fromClient marks failures to read as the client's, unlike failures to write.
type fromClient struct{ io.Reader }

func (r fromClient) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		return n, unreadable(err)
	}
	return n, err
}

// ReadAt implements [io.ReaderAt].
func (s *Spool) ReadAt(p []byte, offset int64) (int, error) { return s.file.ReadAt(p, offset) }

// Close removes the file.
func (s *Spool) Close() {
	s.file.Close()
	if !s.unlinked {
		os.Remove(s.file.Name())
	}
}

// quotedName is how launchpadlib writes a name: in quotes, with nothing escaped.
var quotedName = regexp.MustCompile(`(?s)filename="(.*)"`)

// FileName returns the name in a Content-Disposition header, or "".
func FileName(disposition string) string {
	if _, attributes, err := mime.ParseMediaType(disposition); err == nil {
		return attributes["filename"]
	}
	if match := quotedName.FindStringSubmatch(disposition); match != nil {
		return match[1]
	}
	return ""
}

// cleanName keeps the printable part of a path's last element. A name that is
// not UTF-8 is Latin-1, as headers once were.
func cleanName(name string) string {
	if !utf8.ValidString(name) {
		name, _ = charmap.ISO8859_1.NewDecoder().String(name) // every byte is a character
	}
	name = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return -1
		}
		return r
	}, name[strings.LastIndexAny(name, `/\`)+1:])
	if name == "." || name == ".." {
		return ""
	}
	const most = 255
	return strings.ToValidUTF8(name[max(0, len(name)-most):], "")
}

func cleanMediaType(contentType string) string {
	mediaType, attributes, err := mime.ParseMediaType(contentType)
	// curl calls any body a form unless it is told otherwise.
	if err != nil || !strings.Contains(mediaType, "/") || mediaType == Form || len(contentType) > 255 {
		return "application/octet-stream"
	}
	return mime.FormatMediaType(mediaType, attributes)
}
