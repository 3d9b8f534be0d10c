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
	Digest   string   // equal for the same bundles and READMEs, however they were saved
	Warnings []string // first of the bundles that were skipped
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
	basket, r := &Basket{Files: files}, &reader{report: &report}
	var skipped []string
	switch {
	case len(documents) == 0:
		report.Refuse(source.Place{File: main}, "there is no bundle in it")
	case isFlat(documents[0]):
		basket.Bundles, main = []*Bundle{r.readFlat(documents, basketName)}, cmp.Or(main, "bundle.yaml")
	default:
		basket.Bundles, skipped = r.readBasket(documents)
		main = cmp.Or(main, "bundles.yaml")
	}
	if err := cmp.Or(r.overLimit, report.Err()); err != nil {
		return nil, err
	}
	if bare, isBare := files[""]; isBare {
		basket.Files = map[string][]byte{main: bare}
	}
	basket.Digest, basket.Warnings = basket.digest(skipped), slices.Concat(skipped, report.Warnings)
	return basket, nil
}

// readFiles gives a file that is not in a zip the name "".
func readFiles(content io.ReaderAt, size int64) (files map[string][]byte, main string, err error) {
	if !source.IsZip(content) {
		if err := source.MeterOf(content).Use(2 * min(size, source.MaxText)); err != nil {
			return nil, "", err
		}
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
	const maxKept, maxReadmes = 8, 1 << 20
	readmes := 0
	files, main = map[string][]byte{}, FileNames()[at]
	for _, name := range archive.Names() {
		if name == main || readme.MatchString(name) && archive.Has(name) && len(files) < maxKept && readmes <= maxReadmes {
			if files[name], err = archive.Read(name); err != nil {
				return nil, "", err
			}
			if name != main {
				readmes += len(files[name])
			}
		}
	}
	if readmes > maxReadmes {
		return nil, "", source.Errorf("its READMEs are over the limit of %d MiB", maxReadmes>>20)
	}
	return files, main, nil
}

// OptionNames returns those that any bundle sets or overrides.
func (b *Basket) OptionNames() map[string]bool {
	names := map[string]bool{}
	for _, bundle := range b.Bundles {
		for name := range bundle.node.Get("overrides").Entries() {
			names[name] = true
		}
		for _, service := range bundle.Services {
			for _, name := range service.Options {
				names[name] = true
			}
		}
	}
	return names
}

// FileList returns the names of the basket's files, sorted.
func (b *Basket) FileList() []string { return slices.Sorted(maps.Keys(b.Files)) }

func (b *Basket) digest(skipped []string) string {
	hash := sha256.New()
	for _, warning := range skipped { // so that a new one makes a revision, and is seen
		fmt.Fprintln(hash, warning)
	}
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
