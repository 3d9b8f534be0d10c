package models

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/models/internal/bundlefile"
	"github.com/gantry-ws/gantry/models/internal/charmfile"
	"github.com/gantry-ws/gantry/models/internal/muranofile"
	"github.com/gantry-ws/gantry/models/internal/snapfile"
	"github.com/gantry-ws/gantry/models/internal/source"
)

type itemKind int

const (
	noItem itemKind = iota
	charmItem
	bundleItem
	packageItem
	snapItem
)

// Importable is a file or folder that holds a charm, a basket or a package, or else a
// path that should have and whose import will say why it does not.
type Importable struct {
	Path string

	kind     itemKind
	isFolder bool
	failure  error
}

// FindImportable returns the item at a path, or all those in the tree below it. It
// follows no link that it meets on the way.
func FindImportable(path string) []Importable {
	info, err := os.Stat(path)
	if err != nil {
		return []Importable{{Path: path, failure: errors.Unwrap(err)}}
	}
	if !info.IsDir() {
		return []Importable{fileItem(path)}
	}
	if items := itemsIn(path); len(items) > 0 {
		return items
	}
	return []Importable{{Path: path, failure: errors.New("there is no charm, bundle or package in it")}}
}

func itemsIn(dir string) []Importable {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return []Importable{{Path: dir, failure: errors.Unwrap(err)}}
	}
	kind := kindOf(func(name string) []byte {
		file, err := os.OpenInRoot(dir, name)
		if err != nil {
			return nil
		}
		defer file.Close()
		content, _ := source.ReadLimited(name, file) // importing it will say what is wrong
		return append([]byte{}, content...)
	})
	var items []Importable
	if kind != noItem {
		items = append(items, Importable{Path: dir, kind: kind, isFolder: true})
	}
	if kind != noItem && kind != bundleItem { // a bundle's folder may hold its charms
		return items
	}
	for _, entry := range entries {
		switch name, path := entry.Name(), filepath.Join(dir, entry.Name()); {
		case strings.HasPrefix(name, ".") || name == "__MACOSX":
		case entry.IsDir():
			items = append(items, itemsIn(path)...)
		case entry.Type().IsRegular() && slices.Contains([]string{".charm", ".zip", ".bundle", ".snap", ".click"}, strings.ToLower(filepath.Ext(name))):
			items = append(items, fileItem(path))
		}
	}
	return items
}

// kindOf tells an item by the files at its top. read gives nil for one that is absent.
func kindOf(read func(name string) []byte) itemKind {
	switch {
	case charmfile.IsCharm(read):
		return charmItem
	case slices.ContainsFunc(bundlefile.FileNames(), func(name string) bool { return read(name) != nil }):
		return bundleItem
	case read(muranofile.ManifestFile) != nil:
		return packageItem
	case read(snapfile.SnapYAML) != nil || read(snapfile.PackageYAML) != nil:
		return snapItem
	}
	return noItem
}

// fileItem tells a file by its bytes. One that is no zip or snap can only be a bundle's YAML.
func fileItem(path string) Importable {
	item := Importable{Path: path, kind: bundleItem}
	switch filepath.Base(path) {
	case "metadata.yaml", "charmcraft.yaml", "config.yaml", muranofile.ManifestFile:
		item.failure = errors.New("this is one file of a charm or package; import its folder")
		return item
	}
	file, err := os.Open(path)
	if err != nil {
		item.failure = errors.Unwrap(err)
		return item
	}
	defer file.Close()
	if snapfile.Is(file) || filepath.Ext(path) == ".snap" {
		if item.kind = snapItem; !snapfile.Is(file) {
			item.failure = errors.New("this is not a snap: it is neither a click package nor a squashfs image")
		}
		return item
	}
	if extension := filepath.Ext(path); !source.IsZip(file) && extension != ".zip" && extension != ".charm" {
		return item
	}
	size, _ := file.Seek(0, io.SeekEnd) // with no size, it is no zip
	archive, err := source.Open(file, size)
	if item.failure = err; err != nil {
		return item
	}
	item.kind = kindOf(func(name string) []byte {
		if !archive.Has(name) {
			return nil
		}
		content, _ := archive.Read(name) // importing it will say what is wrong
		return append([]byte{}, content...)
	})
	if item.kind == noItem {
		item.failure = errors.New("the archive has no metadata.yaml, charmcraft.yaml, bundle.yaml or manifest.yaml at its top")
	}
	return item
}

// open returns the item's file, or a nameless temporary one with its folder packed.
func (item Importable) open(spoolDir string) (file *os.File, warnings []string, err error) {
	if !item.isFolder {
		file, err = os.Open(item.Path)
		return file, nil, err
	}
	if file, err = os.CreateTemp(spoolDir, "gantry-import-"); err != nil {
		return nil, nil, err
	}
	defer os.Remove(file.Name())
	var report source.Report
	switch item.kind {
	case charmItem:
		report.Warnings, err = charmfile.Pack(file, item.Path)
		report.Fail(err)
	case snapItem:
		report.Fail(snapfile.Pack(file, os.DirFS(item.Path)))
	default:
		report.Pack(file, item.Path, func(name string, isDir bool) bool {
			return item.kind == bundleItem && (isDir || !bundlefile.Belongs(name))
		})
	}
	if report.Err() != nil {
		file.Close()
	}
	return file, report.Warnings, report.Err()
}

func (item Importable) absolute() string {
	path, err := filepath.Abs(item.Path)
	if err != nil {
		return item.Path
	}
	return path
}

// seriesAbove returns the series that the item's parent is named after, or else its
// grandparent, as in trusty/mysql/trunk.
func (item Importable) seriesAbove() string {
	parent := filepath.Dir(item.absolute())
	for _, dir := range []string{parent, filepath.Dir(parent)} {
		if name := filepath.Base(dir); charmfile.IsKnownSeries(name) {
			return name
		}
	}
	return ""
}

// basketName is the name of the file, or of its folder if the file's is the usual one.
// Launchpad's branches were each in a folder named "bundle", under the basket's.
func (item Importable) basketName() string {
	path := item.absolute()
	if name := filepath.Base(path); !item.isFolder && !slices.Contains(bundlefile.FileNames(), name) {
		return strings.TrimSuffix(name, filepath.Ext(name))
	} else if !item.isFolder {
		path = filepath.Dir(path)
	}
	if filepath.Base(path) == "bundle" {
		path = filepath.Dir(path)
	}
	return filepath.Base(path)
}

// CharmsFirst orders items so that bundles meet the charms that came with them.
func CharmsFirst(items []Importable) {
	slices.SortStableFunc(items, func(a, b Importable) int { return int(a.kind - b.kind) })
}
