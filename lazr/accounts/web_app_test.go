package accounts_test

import (
	"fmt"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/browsertest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

// importMap does a bundler's work.
const importMap = `<!doctype html><script type="importmap">{"imports": {
	"openid-client": "/openid-client/build/index.js",
	"oauth4webapi": "/oauth4webapi/build/index.js",
	"jose/errors": "/jose/dist/webapi/util/errors.js",
	"jose/jwe/compact/decrypt": "/jose/dist/webapi/jwe/compact/decrypt.js"
}}</script>`

func TestTheWebAppOfTheManual(t *testing.T) {
	const modules = "../../testdata/clients/oauth2/node_modules"
	if _, err := os.Stat(modules); err != nil {
		testenv.Missing(t, "this test needs `npm ci` to have been run in testdata/clients/oauth2")
	}
	howTo, err := os.ReadFile("../../docs/how-to/web-app.md")
	require.NoError(t, err)
	page := string(regexp.MustCompile("(?s)```html\n(.*?)```").FindSubmatch(howTo)[1])

	server := lazrtest.Start(t, app.App{Name: "people", Declare: func() *lazr.API {
		api := lazr.NewAPI(lazr.Info{Title: "People", Strict: true})
		accounts.Publish(api, lazr.SignedIn)
		return api
	}})
	s := site{server, t, server.Instance.Accounts}
	s.add("alice", password)
	registered := s.application(accounts.NewApplication{Name: "Dashboard", RedirectURIs: []string{"http://127.0.0.1/"}})
	page = strings.NewReplacer("https://api.example.com", s.URL, "CLIENT_ID", registered.ClientID).Replace(page)
	mux := http.NewServeMux()
	mux.Handle("/", http.FileServer(http.Dir(modules)))
	mux.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, importMap, page) })
	dashboard, b := elsewhere(t, mux.ServeHTTP), browsertest.Start(t)

	const button, status = "#sign-in:not([hidden])", "#status:not(:empty)"
	b.Open(dashboard)
	b.Follow(button)
	signInWith(b, "alice")
	b.Follow("#refuse")
	require.Equal(t, "Not signed in: access_denied", b.Text(status))

	b.Follow(button)
	b.Follow("#approve")
	require.Equal(t, "Signed in as alice", b.Text(status))
	require.Equal(t, dashboard+"/", b.URL())
	require.Empty(t, b.Problems())
}
