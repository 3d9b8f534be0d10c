// Package muranofile reads Murano application packages, both MuranoPL and HOT.
package muranofile

import (
	"cmp"
	"encoding/json"
	"io"
	"net/http"
	"path"
	"regexp"
	"strings"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// ManifestFile is the file that describes a package.
const ManifestFile = "manifest.yaml"

// Package is what a package's files say.
type Package struct {
	FullName    string
	Name        string
	Type        string // Application or Library
	Version     string
	Description string
	Author      string
	Tags        []string
	Classes     []string
	Supplier    json.RawMessage // an object

	UI, Logo, SupplierLogo *Resource // nil if there is none

	Digest   string
	Warnings []string
}

// Resource is a file of the package that is served by itself.
type Resource struct {
	Name      string
	MediaType string
	Content   []byte
}

// The most characters in a package's names and tags.
const (
	MaxName     = 80
	MaxFullName = 128
	MaxTag      = 80
)

var (
	formatSyntax   = regexp.MustCompile(`^(MuranoPL/)?1(\.[0-4](\.0)?)?$`)
	hotSyntax      = regexp.MustCompile(`^Heat\.HOT/1(\.0){0,2}$`)
	fullNameSyntax = regexp.MustCompile(`^[\pL\pN_]+(\.[\pL\pN_]+)*$`)
	versionSyntax  = regexp.MustCompile(`^\d{1,9}(\.\d{1,9}){0,3}([-+][0-9A-Za-z.+-]{1,60})?$`)
)

// Read reads a zipped package. A fault in it is a [source.Problem].
func Read(content io.ReaderAt, size int64, maxDepth int) (*Package, error) {
	archive, err := source.Open(content, size)
	if err != nil {
		return nil, err
	}
	if !archive.Has(ManifestFile) {
		return nil, source.Errorf("this is not a package: it has no %s at its top", ManifestFile)
	}
	report := source.Report{MaxDepth: maxDepth, Meter: source.MeterOf(content)}
	r := reader{archive, &report, archive.Document(&report, ManifestFile)}
	p := r.identity()
	switch format := r.manifest.Get("Format"); {
	case hotSyntax.MatchString(format.Text()):
		if p.Classes = []string{p.FullName}; !archive.Has("template.yaml") {
			format.Refuse("a HOT package needs template.yaml at its top")
		}
	case format.IsNull() || formatSyntax.MatchString(format.Text()):
		p.Classes, p.UI = r.classes(), r.resource(path.Join("UI", cmp.Or(r.manifest.Get("UI").Text(), "ui.yaml")))
	default:
		format.Refuse("expected MuranoPL/1.0 to MuranoPL/1.4, or Heat.HOT/1.0; found %q", format.Text())
	}
	supplier := r.manifest.Get("Supplier").Copy()
	p.Supplier = supplier.JSON()
	p.Logo, p.SupplierLogo = r.logo(r.manifest.Get("Logo"), "logo.png"), r.logo(supplier.Get("Logo"), "supplier_logo.png")
	if report.Err() != nil {
		return nil, report.Err()
	}
	p.Warnings = report.Warnings
	p.Digest, err = archive.Digest()
	return p, err
}

type reader struct {
	archive  *source.Archive
	report   *source.Report
	manifest *source.Node
}

func (r reader) identity() *Package {
	text := func(key string, most int, otherwise string) string {
		node := r.manifest.Get(key)
		value := cmp.Or(strings.TrimSpace(node.Text()), otherwise)
		if len([]rune(value)) > most {
			node.Refuse("it is over %d characters long", most)
		}
		return value
	}
	p := &Package{
		FullName: text("FullName", MaxFullName, ""), Type: text("Type", MaxName, ""), Version: text("Version", MaxName, "0.0.0"),
		Author: text("Author", 1000, "OpenStack"), Tags: source.Words(r.manifest.Get("Tags").Items()),
		Description: cmp.Or(r.manifest.Get("Description").Text(), "The description is not provided"),
	}
	if !fullNameSyntax.MatchString(p.FullName) {
		r.manifest.Get("FullName").Refuse("expected letters, digits and underscores in parts joined by dots, found %q", p.FullName)
	}
	p.Name = text("Name", MaxName, string([]rune(p.FullName)[:min(MaxName, len([]rune(p.FullName)))]))
	if p.Type != "Application" && p.Type != "Library" {
		r.manifest.Get("Type").Refuse("expected Application or Library, found %q", p.Type)
	}
	if !versionSyntax.MatchString(p.Version) {
		r.manifest.Get("Version").Refuse("expected a version such as 1.2.0, found %q", p.Version)
	}
	for _, tag := range p.Tags {
		if len([]rune(tag)) > MaxTag {
			r.manifest.Get("Tags").Refuse("a tag is over %d characters long", MaxTag)
		}
	}
	return p
}

func (r reader) classes() []string {
	const maxClasses, maxClassName = 1000, 255
	classes := []string{}
	for name, node := range r.manifest.Get("Classes").Entries() {
		if classes = append(classes, name); name == "" || len(name) > maxClassName || len(classes) > maxClasses {
			node.Refuse("a package can have %d classes, with names of 1 to %d bytes", maxClasses, maxClassName)
		}
	}
	return classes
}

func (r reader) resource(name string) *Resource {
	if !r.archive.Has(name) {
		return nil
	}
	content, err := r.archive.Read(name)
	r.report.Fail(err)
	return &Resource{Name: path.Base(name), MediaType: "application/octet-stream", Content: content}
}

// logo reads the file that a key names, which must exist, or else a default one.
func (r reader) logo(key *source.Node, otherwise string) *Resource {
	name := cmp.Or(key.Text(), otherwise)
	logo := r.resource(name)
	if logo == nil {
		if !key.IsNull() {
			key.Refuse("the package has no file %q", name)
		}
		return nil
	}
	var err error
	if logo.MediaType, err = LogoType(logo.Content); err != nil {
		r.report.Refuse(source.Place{File: name}, "%v", err)
	}
	return logo
}

// MaxLogo is the most bytes in a logo.
const MaxLogo = 500 << 10

// LogoType returns the media type of a picture that can be a logo.
func LogoType(content []byte) (string, error) {
	switch mediaType := http.DetectContentType(content); {
	case len(content) > MaxLogo:
		return "", source.Errorf("a logo can be at most %d KiB", MaxLogo>>10)
	case mediaType == "image/png" || mediaType == "image/jpeg" || mediaType == "image/gif":
		return mediaType, nil
	}
	return "", source.Errorf("a logo must be a PNG, JPEG or GIF picture")
}
