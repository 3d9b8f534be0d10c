package wire

import (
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

// Negotiate returns the offer that an Accept header prefers, or else the first.
// Of equals, the one named first wins.
func Negotiate(accept string, offers ...string) string {
	best, bestQuality := offers[0], 0.0
	for wanted := range strings.SplitSeq(accept, ",") {
		mediaType, quality := parseAccepted(wanted)
		for _, offer := range offers {
			if quality > bestQuality && offer == mediaType {
				best, bestQuality = offer, quality
			}
		}
	}
	return best
}

// Accepts reports whether an Accept header names a media type.
func Accepts(accept, mediaType string) bool { return Negotiate(accept, "", mediaType) != "" }

func parseAccepted(wanted string) (mediaType string, quality float64) {
	quality = 1
	for attribute := range strings.SplitSeq(wanted, ";") {
		if text, ok := strings.CutPrefix(strings.TrimSpace(attribute), "q="); ok {
			quality, _ = strconv.ParseFloat(text, 64) // nonsense is not acceptable
		}
	}
	// A plus typed into ws.accept arrives as a space.
	return strings.ReplaceAll(MediaType(wanted), " ", "+"), quality
}
