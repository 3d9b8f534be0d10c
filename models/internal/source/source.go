// Package source reads what people upload: archives, and the text and YAML in them,
// however they were saved. It holds the limits that all the readers share.
package source

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// The limits on an upload, each well above any real one.
const (
	MaxUnpacked = 2 << 30 // bytes
	MaxFiles    = 100_000
	MaxText     = 4 << 20 // bytes of one YAML file

	// MaxStored bounds the JSON that is stored for one upload, over all its series or bundles.
	MaxStored = 4 << 20

	maxLinks = 2000 // in a zip
	maxPath  = 1024 // bytes of a file's name there

	maxMarks = 150_000 // in one YAML file, before it is parsed

	// These bound all of an upload's YAML, once its aliases are written out.
	maxValues   = 100_000
	maxExpanded = 8 << 20
)

// Place says where in an upload something is. Any part may be unknown.
type Place struct {
	File string
	Line int
	Key  string // a path with dots, such as "provides.db.interface"
}

// Problem is something wrong with an upload, as against a failure to read it.
type Problem struct {
	Place
	Reason string
}

// Errorf returns a [Problem] at the place.
func (p Place) Errorf(format string, args ...any) error {
	p.File, p.Key = shorten(p.File), shorten(p.Key)
	return &Problem{p, shorten(fmt.Sprintf(format, args...))}
}

// shorten takes the middle out of text that quotes too much of an upload.
func shorten(text string) string {
	const kept = 200 // bytes at each end
	if len(text) <= 2*kept {
		return text
	}
	return strings.ToValidUTF8(text[:kept]+"…"+text[len(text)-kept:], "")
}

// Errorf returns a [Problem] with the upload as a whole.
func Errorf(format string, args ...any) error { return Place{}.Errorf(format, args...) }

func (p *Problem) Error() string {
	var parts []string
	if p.Line > 0 {
		parts = append(parts, p.File+":"+strconv.Itoa(p.Line))
	} else if p.File != "" {
		parts = append(parts, p.File)
	}
	if p.Key != "" {
		parts = append(parts, p.Key)
	}
	return strings.Join(append(parts, p.Reason), ": ")
}

// Report collects what a reader finds wrong, so that it can read straight through
// and check once.
type Report struct {
	MaxDepth int // of YAML's nesting; 100 if 0
	Meter    *Meter
	Warnings []string

	expanded Size
	err      error
}

// maxWarnings is more than anyone reads.
const maxWarnings = 100

// Warn notes something sloppy whose intent is clear.
func (r *Report) Warn(at Place, format string, args ...any) {
	if len(r.Warnings) >= maxWarnings {
		return
	}
	// A node that is inherited or aliased is met more than once.
	if warning := at.Errorf(format, args...).Error(); !slices.Contains(r.Warnings, warning) {
		r.Warnings = append(r.Warnings, warning)
	}
}

// Refuse notes a reason to refuse the upload.
func (r *Report) Refuse(at Place, format string, args ...any) {
	if r.err == nil {
		r.err = at.Errorf(format, args...)
	}
}

// Apart reads a part that the rest can do without, and returns its error instead of keeping it.
func (r *Report) Apart(read func()) (err error) {
	err, r.err = r.err, nil
	read()
	err, r.err = r.err, err
	return err
}

// Fail notes an error, unless it is nil. Only the first is kept: later ones tend to
// follow from it.
func (r *Report) Fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

// Err returns the first error.
func (r *Report) Err() error { return r.err }

func mebibytes(n int64) string { return strconv.FormatInt(n>>20, 10) + " MiB" }
