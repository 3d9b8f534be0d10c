package exports_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"testing"

	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

func TestLaunchpadlib(t *testing.T) {
	python := testenv.NeedPython(t, "launchpadlib")
	eachCatalog(t, func(t *testing.T, c catalog) {
		c.loadDemo(t)
		tokens := map[string]accounts.Credentials{}
		for _, name := range []string{"admin", "owner", "stranger"} {
			tokens[name] = c.Token(name, accounts.TokenOptions{})
		}
		encoded, err := json.Marshal(tokens)
		if err != nil {
			t.Fatal(err)
		}
		script := exec.CommandContext(t.Context(), python, kit.Repository("testdata/clients/launchpadlib_catalog.py"))
		script.Env = append(os.Environ(), "GANTRY_URL="+c.URL, "GANTRY_TOKENS="+string(encoded), "no_proxy=*")
		if output, err := script.CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, output)
		}
	})
}
