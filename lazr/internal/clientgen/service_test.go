package clientgen_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/wadl"
)

// TestClientOfARealService runs the tests in testdata/depot_use_test.go, which
// can be compiled only beside the generated package.
func TestClientOfARealService(t *testing.T) {
	const password = "correct horse battery"
	lazrtest.Each(t, depot(), func(t *testing.T, server *lazrtest.Server) {
		server.Token("night-shift", accounts.TokenOptions{})
		credentials, err := json.Marshal(server.Token("porter", accounts.TokenOptions{}))
		require.NoError(t, err)
		require.NoError(t, server.Instance.Accounts.SetPassword(t.Context(), "porter", password))

		document := server.Anonymous().GET("/1.0/").WithHeader("Accept", "application/vnd.sun.wadl+xml").Expect().Body().Raw()
		m := newModule(t, []byte(document))
		m.write("use_test.go", readFile(t, "testdata/depot_use_test.go"))
		output := m.run("test", "-v", "-vet=all", ".", "./api", "-args", "-site", server.URL, "-credentials", string(credentials), "-password", password)
		require.Contains(t, output, "--- PASS: TestLogin")
	})
}

func TestTheEnginesDescriptionDoesNotBreakItsOwnWADL(t *testing.T) {
	api, err := declareDepot().Describe()
	require.NoError(t, err)
	document, err := runCommand(t, "", "wadl", "1.0")
	require.NoError(t, err)
	saved, err := wadl.Read(strings.NewReader(document))
	require.NoError(t, err)
	require.Empty(t, wadl.Breaks(saved, api.Version("1.0")))
	require.Empty(t, wadl.Breaks(api.Version("1.0"), saved))
}
