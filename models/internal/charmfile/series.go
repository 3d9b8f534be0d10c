package charmfile

import (
	"regexp"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// ubuntuReleases pairs each release's number with its series.
const ubuntuReleases = `11.10 oneiric 12.04 precise 12.10 quantal 13.04 raring 13.10 saucy 14.04 trusty 14.10 utopic
	15.04 vivid 15.10 wily 16.04 xenial 16.10 yakkety 17.04 zesty 17.10 artful 18.04 bionic 18.10 cosmic 19.04 disco
	19.10 eoan 20.04 focal 20.10 groovy 21.04 hirsute 21.10 impish 22.04 jammy 22.10 kinetic 23.04 lunar 23.10 mantic
	24.04 noble 24.10 oracular 25.04 plucky 25.10 questing 26.04 resolute`

var (
	releases = strings.Fields(ubuntuReleases)

	seriesSyntax = regexp.MustCompile(`^[a-z][a-z0-9]{0,63}$`)
	otherSeries  = regexp.MustCompile(`^(kubernetes|genericlinux|(centos|win|ubuntu)[0-9][a-z0-9]*)$`)
	notInSeries  = regexp.MustCompile(`[^a-z0-9]`)
)

// IsSeries reports whether text can be a series.
func IsSeries(text string) bool { return seriesSyntax.MatchString(text) }

// IsKnownSeries reports whether a name is that of a real series, and so is unlikely
// to be a folder's by chance.
func IsKnownSeries(name string) bool {
	return IsSeries(name) && (slices.Contains(releases, name) || otherSeries.MatchString(name))
}

// SeriesOfBase returns the series of a base such as "ubuntu@22.04/stable" or
// "ubuntu@24.04:amd64", or "" if it is none. A release with no known name is spelt
// as centos7 is.
func SeriesOfBase(base string) string {
	system, release, ok := strings.Cut(strings.ToLower(base), "@")
	release, _, _ = strings.Cut(strings.ReplaceAll(release, ":", "/"), "/")
	if at := slices.Index(releases, release); system == "ubuntu" && at >= 0 {
		return releases[at|1]
	}
	if !ok || len(base) > 200 {
		return ""
	}
	if series := notInSeries.ReplaceAllString(system+release, ""); IsSeries(series) {
		return series
	}
	return ""
}

// maxSeries bounds how many charms one upload makes.
const maxSeries = 40

// readSeries prefers what the charm is built for, since a series key beside that
// is often left over.
func readSeries(metadata, manifest, charmcraft *source.Node) []string {
	key := metadata.Get("series")
	named := source.Words(key.OneOrMore())
	for _, series := range named {
		if !IsSeries(series) {
			key.Refuse("%q cannot be a series: use lower-case letters and digits, starting with a letter", series)
		}
	}
	built := builtFor(manifest)
	if len(built) == 0 {
		built = builtFor(charmcraft)
	}
	if len(built) > 0 && slices.ContainsFunc(named, func(series string) bool { return !slices.Contains(built, series) }) {
		key.Warn("it names %s, but the charm is built for %s, which counts", strings.Join(named, ", "), strings.Join(built, ", "))
	}
	if len(built) > 0 {
		named = built
	}
	if len(named) > maxSeries {
		key.Refuse("a charm can have at most %d", maxSeries)
	}
	return named
}

func builtFor(document *source.Node) []string {
	bases := []string{document.Get("base").Text()}
	for _, base := range document.Get("bases").Items() {
		if base.IsScalar() {
			bases = append(bases, base.Text())
			continue
		}
		for _, target := range base.Get("run-on").Or(base.Get("build-on")).Or(base).OneOrMore() {
			bases = append(bases, target.Get("name").Text()+"@"+target.Get("channel").Text())
		}
	}
	for name, platform := range document.Get("platforms").Entries() {
		bases = append(append(bases, name), source.Words(platform.Get("build-for").OneOrMore())...)
	}
	var found []string
	for _, base := range bases {
		if series := SeriesOfBase(base); series != "" && len(found) <= maxSeries && !slices.Contains(found, series) {
			found = append(found, series)
		}
	}
	return found
}
