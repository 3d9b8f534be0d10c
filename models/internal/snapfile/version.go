package snapfile

import (
	"strings"

	"pault.ag/go/debian/version"
)

// CompareVersions orders versions as Debian does. Unlike Debian's, they need not start
// with a digit, and a colon marks no epoch.
func CompareVersions(a, b string) int { return version.Compare(split(a), split(b)) }

func split(text string) version.Version {
	if at := strings.LastIndex(text, "-"); at >= 0 {
		return version.Version{Version: text[:at], Revision: text[at+1:]}
	}
	return version.Version{Version: text}
}
