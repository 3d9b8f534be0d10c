package main

import (
	"bufio"
	"encoding/json"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

func TestDataBrowser(t *testing.T) {
	t.Parallel()
	const folder = "../../testdata/clients/browser"
	node, chromium := testenv.NeedCommand(t, "node"), testenv.NeedCommand(t, "chromium", "chromium-browser", "google-chrome")
	if _, err := os.Stat(folder + "/node_modules"); err != nil {
		testenv.Missing(t, "this test needs `npm ci` to have been run in testdata/clients/browser")
	}
	s, tokens := lazrtest.Start(t, newApp()), map[string]string{}
	for name, password := range map[string]string{"ada": "a long password", "linus": "a long password", "grace": ""} {
		require.NoError(t, s.Instance.AddUser(t.Context(), accounts.NewAccount{Name: name, Password: password}, ""))
		tokens[name] = s.Token(name, accounts.TokenOptions{}).Bearer
	}
	encoded, err := json.Marshal(tokens)
	require.NoError(t, err)

	var failures strings.Builder
	script := exec.CommandContext(t.Context(), node, folder+"/tracker.js")
	script.Env, script.Stderr = append(os.Environ(), "GANTRY_URL="+s.URL, "GANTRY_CHROMIUM="+chromium, "GANTRY_TOKENS="+string(encoded)), &failures
	output, err := script.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, script.Start())
	for lines := bufio.NewScanner(output); lines.Scan(); { // the script prints a line once it has seen a job waiting
		s.RunJobs()
	}
	require.NoError(t, script.Wait(), "%s", &failures)
	require.NotContains(t, s.Log(), "level=ERROR")
}
