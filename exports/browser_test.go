package exports_test

import (
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

func TestDataBrowser(t *testing.T) {
	t.Parallel()
	folder := kit.Repository("testdata/clients/browser")
	node, chromium := testenv.NeedCommand(t, "node"), testenv.NeedCommand(t, "chromium", "chromium-browser", "google-chrome")
	if _, err := os.Stat(folder + "/node_modules"); err != nil {
		testenv.Missing(t, "this test needs `npm ci` to have been run in testdata/clients/browser")
	}
	c, tokens := catalogOn(lazrtest.Start(t, exports.App())), map[string]string{}
	c.loadDemo(t)
	for name, isAdmin := range map[string]bool{"ada": true, "grace": false} {
		require.NoError(t, c.Instance.AddUser(t.Context(), accounts.NewAccount{Name: name, Password: "a long password", Admin: isAdmin}, ""))
		tokens[name] = c.Token(name, accounts.TokenOptions{}).Bearer
	}
	encoded, err := json.Marshal(tokens)
	require.NoError(t, err)
	charm := filepath.Join(t.TempDir(), "lighthouse.charm")
	require.NoError(t, os.WriteFile(charm, kit.Charm("lighthouse").Zip(), 0o600))

	script := exec.CommandContext(t.Context(), node, folder+"/catalog.js")
	script.Env = append(os.Environ(), "GANTRY_URL="+c.URL, "GANTRY_CHROMIUM="+chromium, "GANTRY_TOKENS="+string(encoded), "GANTRY_CHARM="+charm)
	output, err := script.CombinedOutput()
	require.NoError(t, err, "%s", output)
	require.Empty(t, c.Log())
}

func TestAWebhooksPageOffersPingByItsName(t *testing.T) {
	t.Parallel()
	c := catalogOn(lazrtest.Start(t, exports.App()))
	hook := kit.Call(c.admin, "/1.0/~admin", "ws.op=newWebhook&"+hookForm).Status(http.StatusCreated).Header("Location").Raw()
	c.admin.GET("/api"+strings.TrimPrefix(hook, c.URL)).WithHeader("Accept", "text/html").Expect().Status(http.StatusOK).Body().Contains(`/ping">Ping</a>`)
}
