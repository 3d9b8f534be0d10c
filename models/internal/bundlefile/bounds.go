package bundlefile

import (
	"cmp"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// Bounds on what inheritance, overlays and overrides can multiply a file into.
const (
	maxBundles   = 250
	maxServices  = 2000 // over all the bundles
	maxOverlays  = 100
	maxOverrides = 200
	maxName      = 1000 // bytes that name a service, or an end of a relation

	maxMergedValues = 500_000
	maxMergedBytes  = 32 << 20
)

// reader reads one file's bundles, and counts what they become.
type reader struct {
	report *source.Report
	// overLimit refuses the whole file, where another fault spoils only its bundle.
	overLimit error

	services     int
	merged, kept source.Size
}

// countMerge reports whether there is room to merge two bundles.
func (r *reader) countMerge(at, under, over *source.Node) bool {
	size := under.Size(maxMergedBytes)
	size.Add(over.Size(maxMergedBytes))
	if r.merged.Add(size); r.merged.Values > maxMergedValues || r.merged.Bytes > maxMergedBytes {
		r.check(at.Errorf("what the bundles inherit or overlay is over the limit of %d values or %d MiB", maxMergedValues, maxMergedBytes>>20))
	}
	return r.check(r.report.Meter.UseFor(source.Size{Values: size.Values / 4})) // most of them are shared
}

// admit reports whether there is room for a bundle, with every override set on every service.
func (r *reader) admit(bundle *source.Node) bool {
	size, services := bundle.Size(source.MaxStored), bundle.Get("services").Len()
	if overrides := bundle.Get("overrides"); overrides.Len() > 0 {
		each := overrides.Size(source.MaxStored)
		size.Add(source.Size{Values: services * each.Values, Bytes: services * each.Bytes})
	}
	r.kept.Add(size)
	switch r.services += services; {
	case r.services > maxServices:
		r.check(bundle.Errorf("a file can have at most %d services, over all its bundles", maxServices))
	case r.kept.Bytes > source.MaxStored:
		r.check(bundle.Errorf("with all that they inherit and override, the bundles are over the limit of %d MiB", source.MaxStored>>20))
	}
	return r.check(r.report.Meter.UseFor(size))
}

// check notes any error as the whole file's, and reports whether reading may go on.
func (r *reader) check(err error) (goOn bool) {
	r.overLimit = cmp.Or(r.overLimit, err)
	return r.overLimit == nil
}
