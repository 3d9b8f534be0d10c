// Package sourcetest makes archives for the readers' tests.
package sourcetest

import (
	"archive/zip"
	"bytes"
	"errors"
	"io/fs"
	"strings"
	"testing"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// Zip packs names and contents, given in turn. A content that starts with "-> " is a link.
func Zip(files ...string) (*bytes.Reader, int64) {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for ; len(files) > 0; files = files[2:] {
		content, isLink := strings.CutPrefix(files[1], "-> ")
		_ = source.AddFile(archive, files[0], map[bool]fs.FileMode{true: fs.ModeSymlink}[isLink]|0o644, strings.NewReader(content)) // a buffer cannot fail
	}
	_ = archive.Close()
	return bytes.NewReader(packed.Bytes()), int64(packed.Len())
}

// Explained reports whether a reader succeeded, and fails the test if it did not and
// cannot tell the user why.
func Explained(t *testing.T, err error) bool {
	t.Helper()
	if _, isProblem := errors.AsType[*source.Problem](err); err != nil && !isProblem {
		t.Fatalf("bad input gave a failure: %v", err)
	}
	return err == nil
}
