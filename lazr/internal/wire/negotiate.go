package wire

import (
	"cmp"
	"strconv"
	"strings"
)

// The media types of replies. JSON has no charset: launchpadlib compares it whole.
const (
	JSON         = "application/json"
	Problem      = "application/problem+json"
	WADL         = "application/vnd.sun.wadl+xml"
	MisspeltWADL = "application/vd.sun.wadl+xml"
	HTML         = "text/html"
	XHTML        = "application/xhtml+xml"
)

// Negotiate returns the offer that an Accept header prefers, or else the first. Of equals, one
// that is named wins over one that a wildcard covers, and then the one named first.
func Negotiate(accept string, offers ...string) string {
	if accept == "" || accept == "*/*" || accept == offers[0] {
		return offers[0]
	}
	ranges := make([]mediaRange, 0, 8)
	for wanted := range strings.SplitSeq(accept, ",") {
		ranges = append(ranges, parseRange(wanted))
	}
	best, bestRank := offers[0], rank{}
	for _, offer := range offers {
		if r := rankOf(offer, ranges); r.quality > 0 && r.beats(bestRank) {
			best, bestRank = offer, r
		}
	}
	return best
}

// Accepts reports whether an Accept header names a media type, which no wildcard does.
func Accepts(accept, mediaType string) bool {
	for wanted := range strings.SplitSeq(accept, ",") {
		if r := parseRange(wanted); r.mediaType == mediaType && r.quality > 0 {
			return true
		}
	}
	return false
}

// mediaRange is one item of an Accept header.
type mediaRange struct {
	mediaType string
	quality   float64
}

func parseRange(wanted string) mediaRange {
	// A plus typed into ws.accept arrives as a space.
	r := mediaRange{strings.ReplaceAll(MediaType(wanted), " ", "+"), 1}
	for attribute := range strings.SplitSeq(wanted, ";") {
		if name, text, _ := strings.Cut(strings.TrimSpace(attribute), "="); strings.EqualFold(name, "q") {
			r.quality, _ = strconv.ParseFloat(text, 64) // nonsense is not acceptable
		}
	}
	return r
}

// precisionFor is 3 if the range names an offer, 2 for its type/*, 1 for */*, and else 0.
func (r mediaRange) precisionFor(offer string) int {
	switch {
	case r.mediaType == offer:
		return 3
	case strings.HasSuffix(r.mediaType, "/*") && strings.HasPrefix(offer, strings.TrimSuffix(r.mediaType, "*")):
		return 2
	case r.mediaType == "*/*":
		return 1
	}
	return 0
}

// rank is how much an offer is wanted, by the most precise range that covers it.
type rank struct {
	quality             float64
	precision, position int
}

func rankOf(offer string, ranges []mediaRange) (found rank) {
	for position, r := range ranges {
		if precision := r.precisionFor(offer); precision > found.precision || precision > 0 && precision == found.precision && r.quality > found.quality {
			found = rank{r.quality, precision, position}
		}
	}
	return found
}

func (r rank) beats(other rank) bool {
	return cmp.Or(cmp.Compare(r.quality, other.quality), r.precision-other.precision, other.position-r.position) > 0
}

// Prefers reports whether a Prefer header (RFC 7240) gives a preference a value.
func Prefers(header []string, name, value string) bool {
	for _, line := range header {
		for preference := range strings.SplitSeq(line, ",") {
			preference, _, _ = strings.Cut(preference, ";")
			if key, given, _ := strings.Cut(preference, "="); strings.EqualFold(strings.TrimSpace(key), name) {
				return strings.EqualFold(strings.Trim(given, "\" \t"), value) // only the first counts
			}
		}
	}
	return false
}
