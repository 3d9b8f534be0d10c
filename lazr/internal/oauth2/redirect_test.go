package oauth2_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/internal/oauth2"
)

func TestWhichRedirectsCanBeRegistered(t *testing.T) {
	for _, uri := range []string{"https://app.test/cb?a=b%20c", "http://127.0.0.1", "http://[::1]:80/cb", "http://localhost:3000/", "test.app.notes:/done"} {
		require.NoError(t, oauth2.CheckRedirect(uri), uri)
	}
	for _, uri := range []string{
		"", "/cb", "https:///cb", "http://app.test/", "http://localhost.app.test/", "http://127.0.0.1@app.test/", "https://me@app.test/", "https://app.test/#",
		"https://*.app.test/", "https://äpp.test/", "https://%C3%A4pp.test/", `https://app.test\.other.test/`, "https://app.test/ a", "javascript:alert(1)", "data:,a",
		"https://app.test/" + strings.Repeat("a", 2000),
	} {
		require.Error(t, oauth2.CheckRedirect(uri), uri)
	}
}

func TestOnlyALoopbackPortMayDiffer(t *testing.T) {
	for registered, asked := range map[string]map[string]bool{
		"https://app.test/cb": {"https://app.test/cb": true, "https://app.test:443/cb": false, "https://APP.test/cb": false, "https://app.test/cb/": false, "https://app.test/cb?a": false},
		"http://127.0.0.1:80/cb": {
			"http://127.0.0.1:5000/cb": true, "http://127.0.0.1/cb": true, "http://localhost:80/cb": false, "http://127.0.0.1:5000/cb/..": false,
			"http://127.0.0.1:80@app.test/cb": false, "http://127.0.0.1:5000/cb\n": false,
		},
		"https://localhost/cb": {"https://localhost:8443/cb": false},
	} {
		for uri, matches := range asked {
			require.Equal(t, matches, oauth2.RedirectMatches(registered, uri), uri)
		}
	}
}
