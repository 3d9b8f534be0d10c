// Package snapfile reads, unpacks and packs snaps: click packages and squashfs images,
// described by either meta/package.yaml or meta/snap.yaml. A fault in one is a
// [source.Problem].
package snapfile

import (
	"bytes"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/models/internal/snapfile/squashfs"
	"github.com/gantry-ws/gantry/models/internal/source"
)

// The files that describe a snap. If it has both, the first counts.
const (
	SnapYAML    = "meta/snap.yaml"
	PackageYAML = "meta/package.yaml"
)

// ConfigHook is the one hook that a device runs.
const ConfigHook = "meta/hooks/config"

const (
	readmeFile  = "meta/readme.md"
	licenseFile = "meta/license.txt"
	iconPrefix  = "meta/gui/icon."
)

// Snap is a package whose description has been read, and whose list of files is sound.
type Snap struct {
	Manifest
	Icon     []byte // nil if it has none
	Warnings []string

	content *io.SectionReader
	isImage bool // as against a click package
	meter   *source.Meter
	memory  int64 // the most that a walk has taken
}

// Is reports whether content starts as a snap does.
func Is(content io.ReaderAt) bool {
	return startsWith(content, clickMagic) || startsWith(content, squashfs.Magic)
}

func startsWith(content io.ReaderAt, magic string) bool {
	start := make([]byte, len(magic))
	n, _ := content.ReadAt(start, 0) // what cannot be read has no such start
	return string(start[:n]) == magic
}

// Read reads a snap, from a [source.Meter] if its memory is to be counted. The content must
// stay open for as long as the result is used.
func Read(content io.ReaderAt, size int64, maxDepth int) (*Snap, error) {
	s := &Snap{content: io.NewSectionReader(content, 0, size), meter: source.MeterOf(content)}
	w := s.walker()
	if s.isImage = startsWith(w.content, squashfs.Magic); !s.isImage && !startsWith(w.content, clickMagic) {
		return nil, w.blame(source.Errorf("this is not a snap: it is neither a click package nor a squashfs image"))
	}
	texts := map[string][]byte{}
	var ignored ignoredFiles
	err := w.walk(func(e entry) (err error) {
		switch ignored.add(e); {
		case !e.hasContent():
		case slices.Contains([]string{SnapYAML, PackageYAML, readmeFile, licenseFile}, e.name):
			texts[e.name], err = w.read(e)
		case strings.HasPrefix(e.name, iconPrefix):
			s.IconPath = max(s.IconPath, e.name)
		}
		return err
	})
	if err == nil {
		err = s.meter.UseFor(source.Size{Bytes: len(texts[readmeFile]) + len(texts[licenseFile])})
	}
	if err != nil {
		return nil, err
	}
	report := source.Report{MaxDepth: maxDepth, Meter: s.meter}
	s.Size = w.size
	if s.describe(&report, texts); report.Err() == nil && s.IconPath != "" {
		report.Fail(s.readIcon(w, &report))
	}
	ignored.warn(&report)
	s.Warnings, s.memory = report.Warnings, w.counted
	return s, report.Err()
}

func (s *Snap) readIcon(w *walker, report *source.Report) error {
	err := w.walk(func(e entry) (err error) {
		if e.name != s.IconPath || !e.hasContent() || e.size > source.MaxText {
			return nil
		}
		if s.Icon, err = w.read(e); err != nil {
			return err
		}
		return fs.SkipAll
	})
	if IconType(s.Icon) == "" {
		report.Warn(source.Place{File: s.IconPath}, "the icon is left out: expected a PNG, JPEG, GIF or SVG file of at most %d MiB", source.MaxText>>20)
		s.Icon, s.IconPath = nil, ""
	}
	return err
}

// IconType returns the media type of a picture, or "" if it is none.
func IconType(content []byte) string {
	switch sniffed := http.DetectContentType(content); {
	case slices.Contains([]string{"image/png", "image/jpeg", "image/gif"}, sniffed):
		return sniffed
	case bytes.Contains(content, []byte("<svg")):
		return "image/svg+xml"
	}
	return ""
}

// Check reads every file, so as to find any that is damaged.
func (s *Snap) Check() error {
	if !s.isImage {
		return nil // a click package cannot be listed without reading it through
	}
	return s.walker().walk(func(e entry) error { return e.copyTo(io.Discard) })
}

// inPackage cleans a path that a description gives, and refuses one that leads out.
func inPackage(at *source.Node, name string) string {
	name = path.Clean(strings.TrimPrefix(strings.TrimPrefix(name, "$SNAP/"), "/"))
	if !fs.ValidPath(name) || name == "." {
		at.Refuse("expected the path of a file in the package; found %q", name)
	}
	return name
}

func oneOf[V any](at *source.Node, text string, choices map[string]V) V {
	value, known := choices[text]
	if !known {
		at.Refuse("expected one of %s; found %q", strings.TrimPrefix(strings.Join(slices.Sorted(maps.Keys(choices)), ", "), ", "), text)
	}
	return value
}
