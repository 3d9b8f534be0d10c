package snapfile

import (
	"cmp"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// Manifest is what a snap says of itself. A device stores it as JSON.
type Manifest struct {
	Name           string    `json:"name"`
	Version        string    `json:"version"`
	Type           string    `json:"type"`
	Vendor         string    `json:"vendor,omitempty"`
	Summary        string    `json:"summary,omitempty"`
	Description    string    `json:"description,omitempty"`
	IconPath       string    `json:"icon,omitempty"`
	Architectures  []string  `json:"architectures"`
	Frameworks     []string  `json:"frameworks,omitempty"`
	License        string    `json:"license,omitempty"` // the text, if it must be accepted
	LicenseVersion string    `json:"license_version,omitempty"`
	Services       []Service `json:"services,omitempty"` // in the order to start them
	Modern         bool      `json:"modern,omitempty"`   // described by snap.yaml
	Size           int64     `json:"size"`               // unpacked, in bytes
}

// The types that are treated apart from the rest.
const (
	App       = "app"
	Framework = "framework"
	OEM       = "oem"
)

var (
	types = []string{App, Framework, OEM, "base", "core", "device", "gadget", "kernel", "os", "snapd"}

	nameSyntax         = regexp.MustCompile(`^[a-z0-9][a-z0-9+-]{0,79}$`)
	modernNameSyntax   = regexp.MustCompile(`^([0-9]+-?)*[a-z](-?[a-z0-9])*$`)
	versionSyntax      = regexp.MustCompile(`^[a-zA-Z0-9][a-zA-Z0-9:.+~-]{0,63}$`)
	architectureSyntax = regexp.MustCompile(`^\w{1,32}$`)
)

// Machine is this machine's architecture, as snaps name it.
func Machine() string {
	return cmp.Or(map[string]string{"386": "i386", "arm": "armhf", "ppc64le": "ppc64el"}[runtime.GOARCH], runtime.GOARCH)
}

// RunsHere reports whether some architectures include this machine's.
func RunsHere(architectures []string) bool {
	return slices.Contains(architectures, "all") || slices.Contains(architectures, Machine())
}

func (m *Manifest) describe(report *source.Report, texts map[string][]byte) {
	file := PackageYAML
	if m.Modern = texts[SnapYAML] != nil; m.Modern {
		file = SnapYAML
	} else if texts[file] == nil {
		report.Refuse(source.Place{}, "the snap has neither %s nor %s", SnapYAML, PackageYAML)
		return
	}
	doc := readManifest(report, file, texts[file])
	if m.identify(doc); m.Modern {
		report.Fail(report.Meter.Use(environmentsMemory(doc)))
		m.describeModern(doc)
	} else {
		m.describeClick(report, doc, texts)
	}
	if report.Err() == nil {
		commands(report, doc, m.Modern) // for their warnings
	}
}

// maxManifest is the most bytes in a manifest with its aliases written out, and in a licence.
// A device keeps both in its state.
const maxManifest = 512 << 10

func readManifest(report *source.Report, file string, text []byte) *source.Node {
	doc := report.Document(file, text)
	if doc.Size(maxManifest).Bytes > maxManifest {
		report.Fail(errTooLarge(file, maxManifest))
		return doc.NewMap()
	}
	return doc
}

func (m *Manifest) describeModern(doc *source.Node) {
	m.Summary = strings.TrimSpace(doc.Get("summary").Text())
	if description := doc.Get("description"); description.IsScalar() || m.Summary == "" {
		m.Description = strings.TrimSpace(description.Text())
	}
	m.Description, m.Services = cmp.Or(m.Description, m.Summary), daemons(doc)
	var apps []*source.Node
	for _, app := range doc.Get("apps").Entries() {
		apps = append(apps, app)
	}
	warnOfIgnored(doc, m.Type, apps)
}

func (m *Manifest) describeClick(report *source.Report, doc *source.Node, texts map[string][]byte) {
	if m.Vendor = doc.Get("vendor").Text(); m.Vendor == "" {
		doc.Get("vendor").Refuse("a vendor is required")
	}
	m.Description, _, _ = strings.Cut(strings.TrimSpace(report.Text(readmeFile, texts[readmeFile])), "\n")
	if m.Description = strings.Clone(m.Description); len(m.Description) > maxManifest {
		report.Refuse(source.Place{File: readmeFile}, "its first line is over the limit of %d KiB", maxManifest>>10)
	}
	if icon := doc.Get("icon"); icon.Text() != "" {
		m.IconPath = inPackage(icon, icon.Text())
	}
	if doc.Get("frameworks").Exists() && doc.Get("framework").Exists() {
		doc.Get("framework").Refuse("give either framework or frameworks")
	}
	m.Frameworks = append(source.Words(doc.Get("frameworks").OneOrMore()), strings.Fields(strings.ReplaceAll(doc.Get("framework").Text(), ",", " "))...)
	if demand := doc.Get("explicit-license-agreement"); demand.Bool() {
		m.License, m.LicenseVersion = report.Text(licenseFile, texts[licenseFile]), doc.Get("license-version").Text()
		if strings.TrimSpace(m.License) == "" {
			demand.Refuse("%s must hold the text to agree to", licenseFile)
		} else if len(m.License) > maxManifest {
			report.Fail(errTooLarge(licenseFile, maxManifest))
		}
	}
	m.Services = services(doc)
	warnOfIgnored(doc, m.Type, slices.Concat(doc.Get("services").Items(), doc.Get("binaries").OneOrMore()))
}

func (m *Manifest) identify(doc *source.Node) {
	name, version, kind := doc.Get("name"), doc.Get("version"), doc.Get("type")
	m.Name, m.Version, m.Type = name.Text(), version.Text(), cmp.Or(kind.Text(), App)
	switch {
	case m.Modern && (!modernNameSyntax.MatchString(m.Name) || len(m.Name) < 2 || len(m.Name) > 40):
		name.Refuse("expected 2 to 40 of a-z, 0-9 and single inner hyphens, with a letter; found %q", m.Name)
	case !nameSyntax.MatchString(m.Name):
		name.Refuse("expected up to 80 of a-z, 0-9, + and -, with no origin; found %q", m.Name)
	case !versionSyntax.MatchString(m.Version):
		version.Refuse("expected up to 64 letters, digits and .+~:-, starting with a letter or digit; found %q", m.Version)
	case m.Version == "current" || m.Version == "common":
		version.Refuse("%q names another folder of an installed snap", m.Version)
	case !slices.Contains(types, m.Type):
		kind.Refuse("expected one of %s; found %q", strings.Join(types, ", "), m.Type)
	}
	listed := doc.Get("architectures").Or(doc.Get("architecture"))
	if m.Architectures = source.Words(listed.OneOrMore()); len(m.Architectures) == 0 {
		m.Architectures = []string{"all"}
	}
	for _, architecture := range m.Architectures {
		if !architectureSyntax.MatchString(architecture) {
			listed.Refuse("expected a name such as amd64; found %q", architecture)
		}
	}
}
