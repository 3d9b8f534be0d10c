package oauth2

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
)

const maxRedirect = 2000

var (
	uriCharacters = regexp.MustCompile(`^[\w.~:/?\[\]@!$&'()+,;=%-]+$`)
	// loopback matches what comes before a port, and what comes after.
	loopback = regexp.MustCompile(`^(http://(?:127\.0\.0\.1|\[::1\]|localhost))(?::\d{1,5})?([/?].*)?$`)
)

// CheckRedirect says why a URI cannot be registered. Those that can are a web site's, and the
// kinds that RFC 8252 gives to native programs.
func CheckRedirect(uri string) error {
	parsed, err := url.Parse(uri)
	switch {
	case strings.ContainsAny(uri, "#*"):
		return errors.New("has a fragment or a wildcard")
	case err != nil || len(uri) > maxRedirect || !uriCharacters.MatchString(uri) || parsed.Host != "" && !uriCharacters.MatchString(parsed.Host):
		return fmt.Errorf("is not a URI of at most %d ASCII characters", maxRedirect)
	case parsed.User != nil:
		return errors.New("has a user name")
	case parsed.Scheme == "https" && parsed.Hostname() != "", IsLoopback(uri), strings.Contains(parsed.Scheme, "."):
		return nil
	}
	return errors.New("must be https, http on 127.0.0.1, [::1] or localhost, or have a scheme such as com.example.app")
}

// IsLoopback reports whether a redirect URI leads to the user's own computer.
func IsLoopback(uri string) bool { return loopback.MatchString(uri) }

// RedirectMatches compares the text exactly, but for the port of a loopback URI.
func RedirectMatches(registered, asked string) bool {
	if IsLoopback(registered) && IsLoopback(asked) {
		return loopback.ReplaceAllString(registered, "$1$2") == loopback.ReplaceAllString(asked, "$1$2")
	}
	return registered == asked
}

// WithParams adds to a redirect URI, and leaves its own query as it is spelt.
func WithParams(uri string, params url.Values) string {
	if strings.Contains(uri, "?") {
		return uri + "&" + params.Encode()
	}
	return uri + "?" + params.Encode()
}
