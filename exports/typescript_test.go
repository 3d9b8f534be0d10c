package exports_test

import (
	"encoding/base64"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

func TestTypeScript(t *testing.T) {
	t.Parallel()
	node, dir := testenv.NeedCommand(t, "node"), t.TempDir()
	source, err := filepath.Abs(kit.Repository("testdata/clients/typescript"))
	require.NoError(t, err)
	modules := filepath.Join(source, "node_modules")
	if _, err := os.Stat(modules); err != nil {
		testenv.Missing(t, "this test needs `npm ci` to have been run in testdata/clients/typescript")
	}
	c := catalogOn(lazrtest.Start(t, exports.App()))
	c.loadDemo(t)

	require.NoError(t, os.Symlink(modules, filepath.Join(dir, "node_modules")))
	files := map[string][]byte{"openapi.json": []byte(c.nobody.GET("/+apidoc/1.0.openapi.json").Expect().Body().Raw())}
	for _, name := range []string{"package.json", "tsconfig.json", "catalog.ts"} {
		files[name], err = os.ReadFile(filepath.Join(source, name))
		require.NoError(t, err)
	}
	for name, content := range files {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	encode := base64.StdEncoding.EncodeToString
	env := append(os.Environ(), "no_proxy=*", "ROOT="+c.URL+"/1.0", "TOKEN="+c.Token("admin", accounts.TokenOptions{}).Bearer,
		"PACKAGE="+encode(kit.Package("io.Typed").Zip()), "LOGO="+encode([]byte(kit.PNG)))
	for _, args := range [][]string{
		{"node_modules/.bin/openapi-typescript", "openapi.json", "--output", "api.d.ts"}, {"node_modules/.bin/tsc"}, {"catalog.js"},
	} {
		command := exec.CommandContext(t.Context(), node, args...)
		command.Dir, command.Env = dir, env
		output, err := command.CombinedOutput()
		require.NoError(t, err, "%v\n%s", args, output)
	}
}
