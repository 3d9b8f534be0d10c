package mcp_test

import (
	"bufio"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

// The service is published under a path, by a proxy that takes turns between two servers and
// gives them a Host that is not local.
func TestOfficialClientWorksThroughAProxy(t *testing.T) {
	t.Parallel()
	node, dir := testenv.NeedCommand(t, "node"), filepath.Join("..", "..", "testdata", "clients", "mcp")
	if _, err := os.Stat(filepath.Join(dir, "node_modules")); err != nil {
		testenv.Missing(t, "this test needs `npm ci` to have been run in testdata/clients/mcp")
	}
	turns := make(chan *url.URL, 2)
	proxy := httptest.NewUnstartedServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		next := <-turns
		turns <- next
		r.SetURL(next)
		r.Out.Host = "library.example"
	}})
	defer proxy.Close()
	base := "http://" + proxy.Listener.Addr().String() + "/lending"
	first := startLibrary(t, app.Options{BaseURL: base, OpenRegistration: true})
	for _, s := range []*lazrtest.Server{first.Server, lazrtest.StartWith(t, libraryApp(), first.Options)} {
		target, err := url.Parse(s.URL)
		require.NoError(t, err)
		turns <- target
	}
	proxy.Start()

	const password = "a long enough password"
	require.NoError(t, first.Instance.AddUser(t.Context(), accounts.NewAccount{Name: "alice", Password: password}, ""))
	first.Add(&enginetest.Book{Title: "Emma", Pages: 474})
	tokens, err := json.Marshal(map[string]string{
		"owner": first.Token("owner", accounts.TokenOptions{}).Bearer, "reader": first.Token("owner", accounts.TokenOptions{Level: accounts.ReadPrivate}).Bearer,
	})
	require.NoError(t, err)

	script := exec.CommandContext(t.Context(), node, filepath.Join(dir, "agent.js"), base+"/1.0/+mcp")
	var complaints strings.Builder
	script.Env, script.Stderr = append(os.Environ(), "TOKENS="+string(tokens)), &complaints
	output, err := script.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, script.Start())
	lines := bufio.NewScanner(output)
	next := func(word string) string {
		if !lines.Scan() {
			err := script.Wait()
			t.Fatalf("the client ended before %s: %v\n%s", word, err, &complaints)
		}
		return strings.TrimPrefix(lines.Text(), word+" ")
	}

	page := next("OPEN")
	user := httpexpect.WithConfig(httpexpect.Config{Client: &http.Client{Jar: httpexpect.NewCookieJar()}, Reporter: httpexpect.NewRequireReporter(t)})
	user.POST("").WithURL(base+"/+login").WithFormField("name", "alice").WithFormField("password", password).Expect().Status(http.StatusOK)
	user.GET("").WithURL(page).Expect().Status(http.StatusOK).Body().Contains("Agent")
	user.POST("").WithURL(page).WithFormField("decision", "approve").WithFormField("level", "WRITE_PRIVATE").Expect().Body().IsEqual("Done.")
	require.Equal(t, base+"/1.0/~alice/+book/Approved", next("MADE"))
	require.NoError(t, script.Wait(), &complaints)
}
