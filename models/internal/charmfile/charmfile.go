// Package charmfile reads Juju charms, from the first metadata.yaml to today's
// charmcraft.yaml.
package charmfile

import (
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// Charm is what a charm's files say.
type Charm struct {
	Name        string
	Summary     string
	Description string
	Maintainers []Maintainer
	Categories  []string // its categories and its tags
	Series      []string
	Subordinate bool

	Provides, Requires, Peers map[string]Relation
	Options                   map[string]Option

	Revision int      // the number in its revision file
	Files    []string // those that may be read one by one
	Digest   string
	Warnings []string
}

// The files that describe a charm.
const (
	metadataFile   = "metadata.yaml"
	charmcraftFile = "charmcraft.yaml"
	configFile     = "config.yaml"
	// IconFile is a charm's own icon.
	IconFile = "icon.svg"
)

// Read reads a zipped charm. A fault in it is a [source.Problem].
func Read(content io.ReaderAt, size int64, maxDepth int) (*Charm, error) {
	archive, err := source.Open(content, size)
	if err != nil {
		return nil, err
	}
	if !archive.Has(metadataFile) && !archive.Has(charmcraftFile) {
		return nil, source.Errorf("this is not a charm: it has neither %s nor %s at its top", metadataFile, charmcraftFile)
	}
	report := source.Report{MaxDepth: maxDepth, Meter: source.MeterOf(content)}
	charmcraft := archive.Document(&report, charmcraftFile)
	metadata := charmcraft
	if archive.Has(metadataFile) {
		metadata = archive.Document(&report, metadataFile)
	}
	charm := &Charm{Revision: readRevision(&report, archive), Files: readableFiles(&report, archive)}
	charm.readMetadata(metadata, charmcraft)
	charm.readRelations(metadata)
	config := archive.Document(&report, configFile)
	if archive.Has(configFile) && !config.Exists() {
		config.Warn("it is empty, which Juju refuses")
	}
	charm.Options = readOptions(config.Or(charmcraft.Get("config")))
	charm.Series = readSeries(metadata, archive.Document(&report, "manifest.yaml"), charmcraft)
	if report.Err() != nil {
		return nil, report.Err()
	}
	charm.Warnings = report.Warnings
	charm.Digest, err = archive.Digest()
	return charm, err
}

// MaxSummary is the most characters in a summary.
const MaxSummary = 500

// maxCategories bounds how many categories one upload can create.
const maxCategories = 50

func (c *Charm) readMetadata(metadata, charmcraft *source.Node) {
	get := func(key string) *source.Node { return metadata.Get(key).Or(charmcraft.Get(key)) }
	name := get("name")
	if c.Name = strings.TrimSpace(name.Text()); c.Name == "" {
		name.Refuse("a charm must have one")
	} else if !IsName(c.Name) {
		name.Refuse("%q cannot name a charm: use lower-case letters and digits, in parts joined by hyphens; start with a letter, and make no part all digits", c.Name)
	}
	c.Summary, c.Description = get("summary").Text(), get("description").Text()
	for _, key := range []string{"summary", "description"} {
		if get(key).IsNull() {
			get(key).Warn("a charm should have one")
		}
	}
	if len([]rune(c.Summary)) > MaxSummary {
		get("summary").Refuse("it is over %d characters long; move the rest to the description", MaxSummary)
	}
	c.Subordinate = metadata.Get("subordinate").Bool()
	c.Maintainers = readMaintainers(metadata.Get("maintainer"), metadata.Get("maintainers").Or(charmcraft.Get("links").Get("contact")))
	c.Categories = source.Words(append(metadata.Get("categories").OneOrMore(), metadata.Get("tags").OneOrMore()...))
	if len(c.Categories) > maxCategories {
		metadata.Get("tags").Or(metadata.Get("categories")).Refuse("a charm can have at most %d categories and tags", maxCategories)
	}
}

func readRevision(report *source.Report, archive *source.Archive) int {
	const file = "revision"
	if !archive.Has(file) {
		return 0
	}
	data, err := archive.Read(file)
	report.Fail(err)
	text := strings.TrimSpace(report.Text(file, data))
	revision, err := strconv.ParseUint(text, 10, 31)
	if err != nil && text != "" {
		report.Refuse(source.Place{File: file, Line: 1}, "expected a whole number, found %.40q", text)
	}
	return int(revision)
}

var readable = regexp.MustCompile(`^(icon\.svg|config\.yaml|metadata\.yaml|charmcraft\.yaml|revision|(?i:readme)(\.[^/]*)?|hooks/.+)$`)

func readableFiles(report *source.Report, archive *source.Archive) []string {
	const maxListed = 512 << 10
	files, listed := []string{}, 0
	for _, name := range archive.Names() {
		switch {
		case !readable.MatchString(name):
		case archive.Has(name):
			files, listed = append(files, name), listed+len(name)
		default:
			report.Warn(source.Place{File: name}, "it does not link to a file of the charm")
		}
	}
	if listed > maxListed {
		report.Refuse(source.Place{File: "hooks"}, "the names of its files are over the limit of %d KiB", maxListed>>10)
	}
	report.Fail(report.Meter.UseFor(source.Size{Bytes: listed}))
	return files
}
