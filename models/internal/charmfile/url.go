package charmfile

import (
	"regexp"
	"strconv"
	"strings"
)

const namePattern = `[a-z][a-z0-9]*(?:-[a-z0-9]*[a-z][a-z0-9]*)*`

var (
	nameSyntax = regexp.MustCompile(`^` + namePattern + `$`)
	urlSyntax  = regexp.MustCompile(`^(?:(cs|ch|local):)?(?:~([a-z0-9][a-z0-9.+-]*)/)?` +
		`(?:(?:amd64|arm64|ppc64el|s390x|riscv64)/)?(?:([a-z][a-z0-9]*)/)?(` + namePattern + `)(?:-([0-9]{1,9}))?$`)
	branchSyntax = regexp.MustCompile(`^lp:(?:~([a-z0-9][a-z0-9.+-]*)/)?charms/(?:([a-z][a-z0-9]*)/)?(` + namePattern + `)(?:/trunk)?$`)
)

// IsName reports whether text can name a charm. No name ends as a revision does.
func IsName(text string) bool { return len(text) <= 100 && nameSyntax.MatchString(text) }

// URL names a charm. Only Name is always known.
type URL struct {
	Owner    string // empty for the official charm
	Series   string
	Name     string
	Revision *int
	Local    bool // it is in the deployer's own files, not in a store
}

// ParseURL reads a store URL or id, as in "cs:~owner/series/name-3" or just "name".
func ParseURL(text string) (URL, bool) {
	match := urlSyntax.FindStringSubmatch(text)
	if match == nil {
		return URL{}, false
	}
	url := URL{Owner: match[2], Series: match[3], Name: match[4], Local: match[1] == "local"}
	if revision, err := strconv.Atoi(match[5]); err == nil {
		url.Revision = &revision
	}
	return url, true
}

// ParseBranch reads a Launchpad branch in one of the forms that name their charm:
// "lp:~owner/charms/series/name/trunk" or "lp:charms/[series/]name".
func ParseBranch(text string) (URL, bool) {
	branch, _, _ := strings.Cut(text, "@")
	match := branchSyntax.FindStringSubmatch(branch)
	if match == nil {
		return URL{}, false
	}
	return URL{Owner: match[1], Series: match[2], Name: match[3]}, true
}

// ID returns the URL without its scheme.
func (u URL) ID() string {
	id := u.Name
	if u.Series != "" {
		id = u.Series + "/" + id
	}
	if u.Owner != "" {
		id = "~" + u.Owner + "/" + id
	}
	if u.Revision != nil {
		id += "-" + strconv.Itoa(*u.Revision)
	}
	return id
}
