// Package bundlefile reads Juju bundles: baskets of named bundles that inherit from
// each other, and flat bundles with their overlays.
package bundlefile

import (
	"archive/zip"
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// Basket is the bundles of one file.
type Basket struct {
	Bundles []*Bundle
	// Files are the bundle file, and any README beside it.
	Files    map[string][]byte
	Digest   string // equal for the same bundles and READMEs, however they were saved
	Warnings []string
}

// FileNames are the names that a bundle file has in a folder, by preference.
func FileNames() []string { return []string{"bundles.yaml", "bundle.yaml", "bundles.json"} }

var readme = regexp.MustCompile(`^(?i:readme)(\.[^/]*)?$`)

// Belongs reports whether a file at the top of a bundle's folder is kept with it.
func Belongs(name string) bool { return readme.MatchString(name) || slices.Contains(FileNames(), name) }

// Read reads YAML, JSON, or a zip that holds either. A flat bundle with no name of its
// own takes the basket's. A fault is a [source.Problem].
func Read(content io.ReaderAt, size int64, basketName string, maxDepth int) (*Basket, error) {
	files, main, err := readFiles(content, size)
	if err != nil {
		return nil, err
	}
	report := source.Report{MaxDepth: maxDepth, Meter: source.MeterOf(content)}
	documents := report.Documents(cmp.Or(main, "the bundle"), files[main])
	basket := &Basket{Files: files}
	switch {
	case len(documents) == 0:
		report.Refuse(source.Place{File: main}, "there is no bundle in it")
	case isFlat(documents[0]):
		basket.Bundles, main = []*Bundle{readFlat(documents, basketName)}, cmp.Or(main, "bundle.yaml")
	default:
		basket.Bundles, main = readBasket(documents), cmp.Or(main, "bundles.yaml")
	}
	if report.Err() != nil {
		return nil, report.Err()
	}
	if bare, isBare := files[""]; isBare {
		basket.Files = map[string][]byte{main: bare}
	}
	basket.Digest, basket.Warnings = basket.digest(), report.Warnings
	return basket, nil
}

// readFiles gives a file that is not in a zip the name "".
func readFiles(content io.ReaderAt, size int64) (files map[string][]byte, main string, err error) {
	if !source.IsZip(content) {
		data, err := source.ReadLimited("the bundle", io.NewSectionReader(content, 0, size))
		return map[string][]byte{"": data}, "", err
	}
	archive, err := source.Open(content, size)
	if err != nil {
		return nil, "", err
	}
	at := slices.IndexFunc(FileNames(), archive.Has)
	if at < 0 {
		return nil, "", source.Errorf("this is not a bundle: it has neither bundles.yaml nor bundle.yaml at its top")
	}
	const maxKept = 8
	files, main = map[string][]byte{}, FileNames()[at]
	for _, name := range archive.Names() {
		if name == main || readme.MatchString(name) && archive.Has(name) && len(files) < maxKept {
			if files[name], err = archive.Read(name); err != nil {
				return nil, "", err
			}
		}
	}
	return files, main, nil
}

// FileList returns the names of the basket's files, sorted.
func (b *Basket) FileList() []string { return slices.Sorted(maps.Keys(b.Files)) }

func (b *Basket) digest() string {
	hash := sha256.New()
	for _, bundle := range b.Bundles {
		fmt.Fprintf(hash, "%q %s\n", bundle.Name, bundle.node.JSON())
	}
	for _, name := range b.FileList() {
		if readme.MatchString(name) {
			fmt.Fprintf(hash, "%q %q\n", name, new(source.Report).Text(name, b.Files[name]))
		}
	}
	return hex.EncodeToString(hash.Sum(nil))
}

// Zip returns the basket's files as an archive.
func (b *Basket) Zip() ([]byte, error) {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for _, name := range b.FileList() {
		if err := source.AddFile(archive, name, 0o644, bytes.NewReader(b.Files[name])); err != nil {
			return nil, err
		}
	}
	err := archive.Close()
	return packed.Bytes(), err
}
