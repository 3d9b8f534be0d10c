package exports_test

import (
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"testing"

	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/testenv"
	"github.com/gantry-ws/gantry/models/demo"
)

func TestLaunchpadlib(t *testing.T) {
	python := testenv.NeedPython(t, "launchpadlib")
	eachCatalog(t, func(t *testing.T, c catalog) {
		if err := lazr.Transact(c.Context("admin"), func(ctx context.Context) error { return demo.Load(ctx, c.Instance) }); err != nil {
			t.Fatal(err)
		}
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
