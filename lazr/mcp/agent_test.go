package mcp_test

import (
	"encoding/json"
	"testing"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/mcp"
)

type object = map[string]any

const emma = "/~owner/+book/Emma"

func libraryApp() app.App { return enginetest.LibraryApp().With(mcp.Part()) }

func startLibrary(t *testing.T, options app.Options) enginetest.Library {
	return libraryOn(t, lazrtest.StartWith(t, libraryApp(), options))
}

func libraryOn(t *testing.T, s *lazrtest.Server) enginetest.Library {
	return enginetest.Library{Server: s, T: t, Owner: s.As("owner"), Nobody: s.Anonymous(), Root: s.URL + "/1.0/"}
}

// agent is the SDK's client, with a token.
type agent struct {
	t *testing.T
	*sdk.ClientSession
}

func connect(t *testing.T, s *lazrtest.Server, version, name string, options accounts.TokenOptions) agent {
	t.Helper()
	client := oauth2.NewClient(t.Context(), oauth2.StaticTokenSource(&oauth2.Token{AccessToken: s.Token(name, options).Bearer}))
	transport := &sdk.StreamableClientTransport{Endpoint: s.URL + "/" + version + "/+mcp", HTTPClient: client}
	session, err := sdk.NewClient(&sdk.Implementation{Name: "test"}, nil).Connect(t.Context(), transport, nil)
	require.NoError(t, err)
	t.Cleanup(func() { session.Close() })
	return agent{t, session}
}

func agentOf(t *testing.T, s *lazrtest.Server, name string) agent {
	t.Helper()
	return connect(t, s, "1.0", name, accounts.TokenOptions{})
}

func (a agent) try(tool string, arguments any) *sdk.CallToolResult {
	a.t.Helper()
	result, err := a.CallTool(a.t.Context(), &sdk.CallToolParams{Name: tool, Arguments: arguments})
	require.NoError(a.t, err)
	return result
}

func textOf(result *sdk.CallToolResult) string { return result.Content[0].(*sdk.TextContent).Text }

func (a agent) call(tool string, arguments object) object {
	a.t.Helper()
	result := a.try(tool, arguments)
	require.False(a.t, result.IsError, textOf(result))
	return result.StructuredContent.(object)
}

// refused returns the text of a tool error.
func (a agent) refused(code, tool string, arguments any) string {
	a.t.Helper()
	result := a.try(tool, arguments)
	require.True(a.t, result.IsError, textOf(result))
	require.Equal(a.t, code, result.StructuredContent.(object)["code"], textOf(result))
	return textOf(result)
}

func (a agent) tools() map[string]*sdk.Tool {
	a.t.Helper()
	tools := map[string]*sdk.Tool{}
	for tool, err := range a.Tools(a.t.Context(), nil) {
		require.NoError(a.t, err)
		tools[tool.Name] = tool
	}
	return tools
}

func schemaOf(t *testing.T, tool *sdk.Tool, argument string) string {
	t.Helper()
	schema, err := json.Marshal(tool.InputSchema.(object)["properties"].(object)[argument])
	require.NoError(t, err)
	return string(schema)
}

func titles(page object) (found []string) {
	for _, entry := range page["entries"].([]any) {
		found = append(found, entry.(object)["title"].(string))
	}
	return found
}
